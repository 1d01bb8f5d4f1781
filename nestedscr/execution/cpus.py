"""How many CPUs this process may use."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def usable_cpus(root: Path = Path("/")) -> int:
    """The least of the process's affinity and of every quota on its control groups."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([affinity, *(quota for group in control_groups("cpu", root) if (quota := _quota(group)))])


def control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The process's groups and those above them. Inside a container only the topmost may be visible."""
    mount = root / "sys/fs/cgroup"
    yield from (mount, mount / controller)
    for line in read_setting(root / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (mount / controllers / each for each in (group, *group.parents))


def _quota(group: Path) -> int | None:
    words = (
        read_setting(group / "cpu.max")
        or f"{read_setting(group / 'cpu.cfs_quota_us')} {read_setting(group / 'cpu.cfs_period_us')}"
    ).split()
    if len(words) != 2 or not all(word.isdigit() and int(word) for word in words):
        return None
    return math.ceil(int(words[0]) / int(words[1]))


def read_setting(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
