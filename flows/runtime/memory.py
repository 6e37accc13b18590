"""How much more memory this process can take, on its machine, in its container and under its own limits."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The folder, the limit, and the figure in memory.stat for what cannot be given back, of version 2 and 1.
_VERSIONS = {"": ("", "memory.max", "anon"), "memory": ("memory", "memory.limit_in_bytes", "total_rss")}


def free_memory() -> int:
    machine = psutil.virtual_memory()
    # Other systems add swap space as it is needed, and so have more to give than they call available.
    free = machine.available + psutil.swap_memory().free if psutil.LINUX else machine.total
    return max(min([free, *_within_cgroups(), *_within_own_limits()]), 0)


def _within_cgroups() -> Iterator[int]:
    """A limit may be set on the process's group or on any above it. A container sees its own as the top."""
    lines = []
    with suppress(OSError):
        lines = _MEMBERSHIP.read_text(encoding="utf-8").splitlines()
    for _, controller, group in (line.split(":", 2) for line in lines):
        if controller in _VERSIONS:
            top, limit, in_use = _VERSIONS[controller]
            own = Path(group.lstrip("/"))
            for folder in (_CGROUPS / top / each for each in (own, *own.parents)):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int((folder / limit).read_text()) - _figure(folder / "memory.stat", in_use)


def _figure(path: Path, name: str) -> int:
    with suppress(OSError, KeyError, ValueError):
        return int(dict(line.split() for line in path.read_text().splitlines())[name])
    return 0


def _within_own_limits() -> Iterator[int]:
    """Those of `ulimit -v` and `-d`, which only Linux enforces."""
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, in_use in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - in_use
