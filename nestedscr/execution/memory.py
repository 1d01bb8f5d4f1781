"""How much memory this process holds, and how much it may take."""

import os
import re
import sys
from pathlib import Path

import psutil

from nestedscr.errors import InputError
from nestedscr.execution.cpus import control_groups, read_setting

LIMIT_VARIABLE = "NESTEDSCR_MEMORY"


def held_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


def free_bytes() -> int:
    """What this process can still take without pushing anything else out."""
    return min(int(psutil.virtual_memory().available), usable_bytes() - held_bytes())


def usable_bytes(root: Path = Path("/")) -> int:
    """The least of the machine's memory and of every limit on the process, unless the user states it."""
    if stated := os.environ.get(LIMIT_VARIABLE):
        if not (match := re.fullmatch(r"(\d+\.?\d*) ?([MGT])B?", stated.strip().upper())):
            raise InputError(f"{LIMIT_VARIABLE}: expected an amount such as 16GB, not {stated[:40]!r}")
        return int(float(match[1]) * {"M": 10**6, "G": 10**9, "T": 10**12}[match[2]])
    limits = [psutil.virtual_memory().total]
    for group in control_groups("memory", root):
        settings = (read_setting(group / name).strip() for name in ("memory.max", "memory.limit_in_bytes"))
        limits += [int(setting) for setting in settings if setting.isdigit()]
    if sys.platform == "linux":
        soft_limits = (psutil.Process().rlimit(kind)[0] for kind in (psutil.RLIMIT_AS, psutil.RLIMIT_DATA))
        limits += [limit for limit in soft_limits if limit > 0]
    return int(min(limits))
