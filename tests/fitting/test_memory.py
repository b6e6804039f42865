"""The memory that a fit may use is the least that any limit leaves."""

from types import SimpleNamespace

import psutil
import pytest

from sklearn_alsos._fitting import memory

GIB = 2**30


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Stand in for a machine with 50 GiB free; return a writer of its control files."""
    used = SimpleNamespace(rss=GIB, vms=3 * GIB, data=2 * GIB)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda self: used)
    free = SimpleNamespace(available=50 * GIB, total=64 * GIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: free)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)

    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return write


def assert_available(gib):
    memory.require_memory(gib * GIB, "This", "Do less.")
    with pytest.raises(MemoryError, match=f"This needs.*but {gib}.0 GiB are.*Do less"):
        memory.require_memory(gib * GIB + 1, "This", "Do less.")


@pytest.mark.parametrize(
    ("files", "left"),
    [
        ({}, 50),
        ({"memory.max": "max"}, 50),
        ({"memory.max": 60 * GIB}, 50),
        ({"memory.max": 8 * GIB}, 7),
        ({"memory/memory.limit_in_bytes": 6 * GIB}, 5),
        (
            {
                "membership": "0::/jobs/7/step",
                "jobs/7/step/memory.max": "max",
                "jobs/7/memory.max": 16 * GIB,
                "jobs/7/memory.current": 9 * GIB,
                "jobs/7/memory.stat": f"inactive_file {2 * GIB}\nactive_file {GIB}",
                "jobs/memory.max": 30 * GIB,
                "jobs/8/memory.max": 2 * GIB,
            },
            10,
        ),
        (
            {
                "membership": "5:cpu,cpuacct:/other\n4:blkio,memory:/job\n0::/",
                "memory/job/memory.limit_in_bytes": 12 * GIB,
                "memory/job/memory.usage_in_bytes": 5 * GIB,
                "memory/job/memory.stat": f"total_inactive_file {2 * GIB}",
                "memory/other/memory.limit_in_bytes": 2 * GIB,
            },
            9,
        ),
        ({"membership": "0::/seen/from/the/host", "memory.max": 4 * GIB}, 3),
    ],
)
def test_container_limits(system, files, left):
    system(files)
    assert_available(left)


@pytest.mark.parametrize(("kind", "left"), [("RLIMIT_AS", 7), ("RLIMIT_DATA", 8)])
def test_process_limits(system, monkeypatch, kind, left):
    resource = pytest.importorskip("resource")

    def limits(asked):
        soft = 10 * GIB if asked == getattr(resource, kind) else resource.RLIM_INFINITY
        return soft, resource.RLIM_INFINITY

    monkeypatch.setattr(resource, "getrlimit", limits)
    assert_available(left)


def test_small_needs_are_not_checked(system):
    system({"memory.max": 0})
    memory.require_memory(GIB / 16 - 1, "This", "Do less.")
    with pytest.raises(MemoryError, match=r"but 0\.0 GiB"):
        memory.require_memory(GIB / 16, "This", "Do less.")


def test_the_real_figure_is_within_the_machine():
    assert 0 < memory._available_memory() <= psutil.virtual_memory().total
