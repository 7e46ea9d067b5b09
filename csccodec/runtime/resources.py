"""The memory and the cores that this process can really have, under a container's limits or a ulimit too."""

import math
import os
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

_PROC = "/proc"
_ADVICE = ". Raise that limit, or try regardless with max_memory=."


class MemoryLimit(NamedTuple):
    size: int  # bytes
    origin: str  # ends the sentence "... more than the 2 GB"


def available_memory() -> MemoryLimit:
    """What can be allocated from now on, by the tightest limit."""
    size, origin = min([*_left_by_machine(), *_left_by_ulimit(), *_left_by_cgroups(), (sys.maxsize, "here")])
    return MemoryLimit(max(size, 0), origin + _ADVICE)


def available_cores() -> int:
    """Those that the process may run on, or fewer if a container allows it less processor time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _cgroups("cpu"):
        quota = _read(group, "cpu.max").split() or [
            _read(group, f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        if len(quota) == 2 and all(number.isdigit() and int(number) for number in quota):
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return cores


def ulimits() -> dict[str, int]:
    """The limits on memory that are set, in bytes, by their flags."""
    if sys.platform == "win32":
        return {}
    import resource

    limits = {
        "-v": resource.getrlimit(resource.RLIMIT_AS)[0],
        "-d": resource.getrlimit(resource.RLIMIT_DATA)[0],
    }
    return {flag: limit for flag, limit in limits.items() if limit != resource.RLIM_INFINITY}


def _left_by_machine() -> Iterator[tuple[int, str]]:
    kilobytes = _counters(_PROC, "meminfo")
    if "MemAvailable" in kilobytes:
        yield 1024 * (kilobytes["MemAvailable"] + kilobytes.get("SwapFree", 0)), "free on this machine"
    elif hasattr(os, "sysconf"):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "that this machine has"


def _left_by_ulimit() -> Iterator[tuple[int, str]]:
    for flag, limit in ulimits().items():
        used = _counters(_PROC, "self/status").get("VmSize" if flag == "-v" else "VmData", 0)
        yield limit - 1024 * used, f"left under ulimit {flag}"


def _left_by_cgroups() -> Iterator[tuple[int, str]]:
    for group in _cgroups("memory"):
        limit = _read(group, "memory.max") or _read(group, "memory.limit_in_bytes")
        if limit.isdigit():
            used = int(_read(group, "memory.current") or _read(group, "memory.usage_in_bytes") or 0)
            counters = _counters(group, "memory.stat")
            # Cached files count as used, but the kernel gives them up on demand.
            cached = sum(
                counters.get(f"total_{name}", counters.get(name, 0))
                for name in ("active_file", "inactive_file", "slab_reclaimable")
            )
            yield int(limit) - max(used - cached, 0), "left under the container's memory limit"


def _cgroups(controller: str) -> Iterator[str]:
    """The folders of this process's control group and of those above it, in version 1 or 2."""
    memberships = [line.split(":", 2) for line in _read(_PROC, "self/cgroup").splitlines()]
    paths = {name: path for _, names, path in memberships for name in names.split(",")}
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _read(_PROC, "self/mountinfo"), re.MULTILINE
    )
    for root, folder, version, options in mounts:
        name = "" if version == "cgroup2" else controller
        if name in paths and (not name or name in options.split(",")):
            yield folder
            below = os.path.relpath(paths[name], root).split("/")
            if below[0] not in (".", ".."):
                yield from (os.path.join(folder, *below[: depth + 1]) for depth in range(len(below)))


def _counters(folder: str, name: str) -> dict[str, int]:
    return {key: int(value) for key, value in re.findall(r"^(\w+):?\s+(\d+)", _read(folder, name), re.M)}


def _read(folder: str, name: str) -> str:
    """Empty where the system has no such file."""
    try:
        with open(os.path.join(folder, name), encoding="utf-8", errors="replace") as file:
            return file.read().strip()
    except OSError:
        return ""
