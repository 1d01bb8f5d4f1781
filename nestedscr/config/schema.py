"""The JSON Schema of a config, for editors."""

from typing import Any

from pydantic import BaseModel

_TYPED_NUMBER = r"^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?\s*%?$"
_RENAMED = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def config_schema(model: type[BaseModel]) -> dict[str, Any]:
    schema = _as_typed(model.model_json_schema())
    if "Market" in schema.get("$defs", {}):
        # The loader puts a file's market in place, and a vendor's set stands for the models.
        market = schema["$defs"]["Market"]
        market["properties"]["file"] = {"type": "string", "description": "A file that holds the market."}
        market["anyOf"] = [{"required": keys} for keys in (market.pop("required"), ["file"], ["scenarios"])]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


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
