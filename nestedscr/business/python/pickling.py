"""Pickles an instance of a class from a user's file, to the same bytes in every process."""

import io
import pickle
from functools import reduce
from typing import Any

from pydantic import BaseModel

from nestedscr.business.python.sources import Sources


def dumps(instance: BaseModel, sources: Sources) -> bytes:
    """What the files define is only named: `loads` finds it by running them."""
    buffer = io.BytesIO()
    try:
        _Pickler(buffer, sources).dump(instance)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError) as error:
        raise pickle.PicklingError(
            f"{type(instance).__name__} holds a value that cannot be pickled ({error}); "
            "build it in a functools.cached_property instead"
        ) from None
    return buffer.getvalue()


def loads(pickled: bytes, sources: Sources) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, named: Any) -> Any:
            kind, content = named
            if kind in (set, frozenset):
                return kind(content)
            return reduce(getattr, content.split("."), sources.module(kind))

    return Unpickler(io.BytesIO(pickled)).load()


class _Pickler(pickle.Pickler):
    def __init__(self, buffer: io.BytesIO, sources: Sources) -> None:
        super().__init__(buffer, protocol=4)
        # With a memo, the bytes would depend on which equal values happen to be one object.
        self.fast = True
        self._files = {sources.module_name(file): file for file in sources.texts}

    def persistent_id(self, value: Any) -> Any:
        if type(value) in (set, frozenset):
            return type(value), sorted(value, key=repr)
        name = getattr(value, "__qualname__", None) if callable(value) else None
        file = self._files.get(getattr(value, "__module__", ""))
        if name is None or file is None or hasattr(value, "__self__"):
            return None
        if "<" in name:
            raise pickle.PicklingError(f"{name} is not defined at the top level of {file}")
        return file, name

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, BaseModel):
            return NotImplemented
        # Which fields were given, and what cached properties hold by now, do not change the model.
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        return _model, (type(value), fields, value.__pydantic_extra__, value.__pydantic_private__)


def _model(kind: type[BaseModel], fields: dict[str, Any], extra: Any, private: Any) -> BaseModel:
    """Without validation, which might read files that this machine lacks."""
    model = kind.__new__(kind)
    model.__setstate__(
        {
            "__dict__": fields,
            "__pydantic_fields_set__": set(fields),
            "__pydantic_extra__": extra,
            "__pydantic_private__": private,
        }
    )
    return model
