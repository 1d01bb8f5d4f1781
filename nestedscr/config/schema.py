"""The JSON Schema of a config, for editors."""

from typing import Any

from pydantic import BaseModel

_TYPED_NUMBER = r"^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?\s*%?$"
_RENAMED = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def config_schema(model: type[BaseModel]) -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_as_typed(model.model_json_schema())}


def _as_typed(schema: Any) -> Any:
    """An editor's YAML reader sees `3.5%` and `1e5` as text, so a number may also be text of that form."""
    if isinstance(schema, list):
        return [_as_typed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _as_typed(value) for key, value in schema.items()}
    if schema.get("type") in ("number", "integer"):
        schema = {_RENAMED.get(key, key): value for key, value in schema.items()}
        if "enum" not in schema and "const" not in schema:
            return schema | {"type": [schema["type"], "string"], "pattern": _TYPED_NUMBER}
    return schema
