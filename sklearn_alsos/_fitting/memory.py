"""Refusing at once what will not fit in memory."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GIB = 2**30
#: Where Linux lists a process's control groups, and where it shows their limits.
_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
#: Per version of control groups: the files of the limit and of the usage, and the
#: entries of ``memory.stat`` for cached files, which are given up on demand.
_VERSION_1 = (
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)
_VERSION_2 = ("memory.max", "memory.current", ("inactive_file", "active_file"))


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


def fits_in_memory(n_bytes: float) -> bool:
    """Whether `require_memory` would allow so much."""
    return _negligible(n_bytes) or n_bytes <= _available_memory()


def _negligible(n_bytes: float) -> bool:
    """Asking the system takes about as long as a small fit."""
    return n_bytes < _GIB / 16


def _available_memory() -> float:
    """Return the tightest of the machine's, container's and process's allowances."""
    machine = psutil.virtual_memory().available
    return max(min(machine, _left_in_container(), _left_to_process()), 0)


def _left_to_process() -> float:
    """Return what the limits on address space and on data (``ulimit``) leave."""
    left = math.inf
    if sys.platform != "win32":
        import resource

        used = psutil.Process().memory_info()
        for kind, size in (
            (resource.RLIMIT_AS, used.vms),
            (resource.RLIMIT_DATA, getattr(used, "data", used.rss)),
        ):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                left = min(left, limit - size)
    return left


def _left_in_container() -> float:
    """Return the least that any enclosing control group has left; psutil sees none."""
    left = math.inf
    for folder, (limit_file, usage_file, cached) in _control_groups():
        # The limit is absent, or the word "max", in a group that has none.
        with suppress(OSError, ValueError):
            limit = int((folder / limit_file).read_text())
            left = min(left, limit - _usage(folder, usage_file, cached))
    return left


def _control_groups() -> Iterator[tuple[Path, tuple[str, str, tuple[str, str]]]]:
    """Yield the folders of this process's memory groups and all their parents.

    A container may show its own group as the root, so the roots are always included.
    """
    paths = {"": "/", "memory": "/"}
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            # A line is "number:controllers:path". Version 2 names no controllers.
            _, controllers, path = line.split(":", 2)
            paths.update(dict.fromkeys(controllers.split(","), path))
    for controller, files in (("", _VERSION_2), ("memory", _VERSION_1)):
        group = Path(paths[controller].lstrip("/"))
        for ancestor in (group, *group.parents):
            yield _CGROUPS / controller / ancestor, files


def _usage(folder: Path, usage_file: str, cached: tuple[str, str]) -> int:
    """Return what a group holds and cannot give up, or else this process's share."""
    try:
        usage = int((folder / usage_file).read_text())
        lines = (folder / "memory.stat").read_text().splitlines()
    except (OSError, ValueError):
        return psutil.Process().memory_info().rss
    figures = dict(line.split() for line in lines)
    return usage - sum(int(figures.get(name, 0)) for name in cached)
