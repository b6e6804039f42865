"""Refusing at once what will not fit in memory."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_GIB = 2**30


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise MemoryError now if `what` cannot be held."""
    if _negligible(n_bytes):
        return
    available = _available_memory()
    if n_bytes > available:
        raise MemoryError(
            f"{what} needs about {n_bytes / _GIB:,.1f} GiB of memory, but "
            f"{available / _GIB:,.1f} GiB are available. {remedy}"
        )


def _negligible(n_bytes: float) -> bool:
    """Asking the system takes about as long as a small fit."""
    return n_bytes < _GIB / 16


def _available_memory() -> float:
    """Return the tightest of the machine's, container's and process's allowances."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, KeyError):
        limits.append(_kilobyte_fields("/proc/meminfo")["MemAvailable"])
    used: dict[str, int] = {}
    with suppress(OSError):
        used = _kilobyte_fields("/proc/self/status")
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            allowed = int(Path("/sys/fs/cgroup", name).read_text())
            limits.append(allowed - used.get("VmRSS", 0))
    if sys.platform != "win32":
        import resource

        caps = {resource.RLIMIT_AS: "VmSize", resource.RLIMIT_DATA: "VmData"}
        for kind, field in caps.items():
            allowed = resource.getrlimit(kind)[0]
            if allowed != resource.RLIM_INFINITY:
                limits.append(allowed - used.get(field, 0))
    return max(min(limits), 0)


def _kilobyte_fields(path: str) -> dict[str, int]:
    rows = (line.split() for line in Path(path).read_text().splitlines())
    return {row[0][:-1]: 1024 * int(row[1]) for row in rows if row[-1:] == ["kB"]}
