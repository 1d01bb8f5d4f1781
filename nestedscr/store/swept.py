"""The values of swept keys: as the results hold them, and as they are matched between runs."""

import json
from contextlib import suppress
from typing import Any


def as_text(value: Any) -> str:
    """A section as JSON. A default of 0 and a typed 0.0 are one value, and so get one spelling."""
    return value if isinstance(value, str) else json.dumps(_whole(value), default=str, ensure_ascii=False)


def identity(stored: object) -> str:
    """Equal for two cells of swept columns that hold the same value, whichever release spelt them."""
    if isinstance(stored, str):
        with suppress(ValueError):
            # Only what `json` itself would have written: the name 1.10 is not the number 1.1.
            if json.dumps(parsed := json.loads(stored), ensure_ascii=False) == stored:
                stored = parsed
    return json.dumps(_whole(stored), sort_keys=True)


def _whole(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _whole(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
