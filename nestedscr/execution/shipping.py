"""How a model reaches a Dask worker, and what the worker does with it. Workers need no shared disk."""

import io
import pickle
import sys
import sysconfig
import threading
import time
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import distributed
from threadpoolctl import threadpool_limits

from nestedscr.errors import NestedScrError, RunError
from nestedscr.execution.environment import differences, machine, versions
from nestedscr.execution.executor import perform

_MODELS_KEPT = 4
"""A worker unpacks a model again when it has seen this many others since, as a large book is large."""

_models: dict[str, Any] = {}
_unpacking = threading.Lock()


def pack(model: Any) -> bytes:
    """The model, with the versions that a worker must have to run it."""
    return pickle.dumps((software(), _pickle_model(model)))


def _pickle_model(model: Any) -> bytes:
    """Classes from a user's own files travel with their code; installed ones are only named."""
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    registered = cloudpickle.list_registry_pickle_by_value()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            module = sys.modules.get(value.__module__) if isinstance(value, type | FunctionType) else None
            file = Path(getattr(module, "__file__", None) or sys.prefix)
            is_installed = "site-packages" in file.parts or any(map(file.is_relative_to, installed))
            if (
                module
                and file.suffix == ".py"
                and not is_installed
                and module.__name__.split(".")[0] != "nestedscr"
            ):
                cloudpickle.register_pickle_by_value(module)
            return super().reducer_override(value)

    buffer = io.BytesIO()
    try:
        Pickler(buffer).dump(model)
    except (pickle.PicklingError, TypeError) as error:
        raise RunError(f"the model cannot be sent to the cluster: {error}") from None
    finally:
        for name in cloudpickle.list_registry_pickle_by_value() - registered:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return buffer.getvalue()


def software() -> dict[str, str]:
    return versions() | {"python": "{}.{}".format(*sys.version_info), "dask": distributed.__version__}


def mismatch(worker: str, changes: list[str]) -> str:
    return f"versions differ between here and the worker {worker}: {', '.join(changes)}"


def introduce() -> tuple[dict[str, str], dict[str, str]]:
    return software(), machine()


def run_batch(batch: bytes, token: str, package: bytes) -> bytes:
    """On a worker: each task's result and its seconds, as one pickle, which Dask need not look into."""
    with _unpacking:
        model = _models[token] = _models.pop(token) if token in _models else _unpack(package)
        for oldest in list(_models)[:-_MODELS_KEPT]:
            del _models[oldest]
    answers = []
    for task in pickle.loads(batch):
        start = time.perf_counter()
        answers.append((perform(task, model), time.perf_counter() - start))
    return pickle.dumps(answers)


def _unpack(package: bytes) -> Any:
    """Versions are checked again here, for workers that join during a run."""
    wanted, pickled = pickle.loads(package)
    if changes := differences(wanted, software()):
        raise RunError(mismatch(distributed.get_worker().address, changes))
    try:
        model = pickle.loads(pickled)
    except NestedScrError:
        raise
    except Exception as error:
        raise RunError(f"a worker cannot load the model: {error}") from None
    threadpool_limits(1)
    return model
