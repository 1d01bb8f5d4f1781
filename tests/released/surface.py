"""Describes the interface as lines of text, each a promise that holds as long as the line is produced."""

import dataclasses
import inspect
from pathlib import PurePath

import typer
from pydantic import BaseModel

import nestedscr
from nestedscr.cli import build_app
from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.market_config import MarketConfig
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.config.run_config import RunConfig

CONFIGS = {"run": RunConfig, "market": MarketConfig, "calibrate": CalibrationConfig, "proxy": ProxyConfig}
TAGS = ("model", "method", "rule")
"""The keys whose value chooses among kinds of section."""


def interface():
    lines = [*_command_lines(), *_export_lines()]
    for kind, config in CONFIGS.items():
        schema = config.model_json_schema()
        lines += _key_lines(schema, schema["$defs"], f"{kind} config: ")
    return sorted(set(lines))


def _key_lines(schema, definitions, path):
    """Each key by its path, such as `market.rates(cir).scheme`, with the words that it takes."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        # A section that may hold another of its kind is followed only once.
        yield from _key_lines(definitions[name], definitions | {name: None}, path)
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _key_lines(choice, definitions, path)
    for word in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} takes {word}"
    yield from _key_lines(schema.get("items"), definitions, path)
    yield from _key_lines(schema.get("propertyNames"), definitions, path)
    yield from _key_lines(schema.get("additionalProperties"), definitions, f"{path}.*")
    keys = schema.get("properties", {})
    path += "".join(f"({keys[tag]['const']})" for tag in TAGS if "const" in keys.get(tag, {}))
    for key, inner in keys.items():
        here = path + key if path.endswith(" ") else f"{path}.{key}"
        yield here
        if key not in schema.get("required", ()):
            yield f"{here} is optional"
        yield from _key_lines(inner, definitions, here)


def _command_lines():
    group = typer.main.get_command(build_app())
    for name, command in {"nestedscr": group, **group.commands}.items():
        yield f"command: {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for position, argument in enumerate(arguments, 1):
            yield f"command: {name} has argument {position}"
            if not argument.required:
                yield f"command: {name} does without argument {position}"
        for option in (each for each in command.params if each not in arguments):
            kind = "a switch" if option.is_flag else "repeatable" if option.multiple else "given a value"
            for flag in option.opts:
                yield f"command: {name} {flag} is {kind}"
                if isinstance(option.default, str | PurePath):
                    yield f"command: {name} {flag} defaults to {option.default}"


def _export_lines():
    for name in nestedscr.__all__:
        exported = getattr(nestedscr, name)
        yield f"export: {name}"
        if inspect.isfunction(exported) or dataclasses.is_dataclass(exported):
            yield from _argument_lines(name, exported)
        if inspect.isclass(exported):
            yield from _member_lines(name, exported)


def _member_lines(name, exported):
    if issubclass(exported, Exception):
        yield from (f"export: {name} is a {base.__name__}" for base in exported.__mro__[1:-2])
        return
    fields = (
        [each.name for each in dataclasses.fields(exported)] if dataclasses.is_dataclass(exported) else []
    )
    for member in {*dir(exported), *fields, *inspect.get_annotations(exported)} - set(dir(BaseModel)):
        if not member.startswith("_"):
            yield f"export: {name}.{member}"
            if inspect.isfunction(method := getattr(exported, member, None)):
                yield from _argument_lines(f"{name}.{member}", method)


def _argument_lines(name, function):
    arguments = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, argument in enumerate(arguments, 1):
        yield f"export: {name} takes {argument.name}"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"export: {name} takes {argument.name} in position {position}"
        if argument.default is not argument.empty:
            yield f"export: {name} does without {argument.name}"
    needed = [each.name for each in arguments if each.default is each.empty]
    yield f"export: {name} needs only ({', '.join(needed)})"
