"""The software and the machine that a result's bits depend on."""

import hashlib
import os
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from nestedscr import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


@cache
def versions() -> dict[str, str]:
    """`source` is a hash of the package's code, which tells apart checkouts of one version."""
    return {
        "nestedscr": __version__,
        "source": _source_hash(),
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }


def _source_hash() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*"), key=Path.as_posix):
        if path.suffix in (".py", ".yaml", ".toml", ".json") and not path.is_relative_to(
            package / "examples"
        ):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def machine() -> dict[str, str]:
    """The CPU is the one that kernels are made for, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES change."""
    from llvmlite import binding

    features: list[str] = []
    with suppress(RuntimeError):
        features = sorted(name for name, present in binding.get_host_cpu_features().items() if present)
    return {
        "system": platform.system(),
        "architecture": platform.machine(),
        "cpu": os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(),
        "cpu_features": os.environ.get("NUMBA_CPU_FEATURES", " ".join(features)),
    }


def differences(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Such as `numpy 2.1.0 against 2.2.0`."""
    changed = [name for name in {**then, **now} if then.get(name) != now.get(name)]
    return [
        "other CPU features" if name == "cpu_features" else f"{name} {then.get(name)} against {now.get(name)}"
        for name in changed
    ]
