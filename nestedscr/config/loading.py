"""From a YAML file or a dict, with overrides, to any validated `Parameters` class."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from nestedscr.config.faults import Fault, trace
from nestedscr.config.market_file import FILE_KEY, MAX_CONFIG_BYTES, with_market_file
from nestedscr.config.messages import explain, located
from nestedscr.config.tree import Key, Node, from_python, put_at_path
from nestedscr.config.unrepeatable import refuse_unrepeatable
from nestedscr.config.yaml_text import parse_yaml
from nestedscr.errors import InputError
from nestedscr.inputs.files import Sighting
from nestedscr.inputs.text import read_text
from nestedscr.parameters import parse_number

Config = TypeVar("Config", bound=BaseModel)
Source = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, Any]
"""`key=value` texts as given to `--set`, or values by their dotted key."""

_WANTS_TEXT = ("string_type", "path_type", "literal_error")
_WANTS_NUMBER = ("float_parsing", "int_parsing", "literal_error")


@dataclass(frozen=True)
class Document:
    """A config before validation."""

    root: Node
    folder: Path
    """Where its files are found."""
    file: Path | None = None
    sightings: dict[Path, Sighting] = field(default_factory=dict)
    """The files that validation has come across."""
    market_file: Path | None = None
    """The file from which its market was taken, if any."""

    def with_value(self, path: str, node: Node) -> "Document":
        return self.with_typed_value(path, node).with_market()

    def with_market(self) -> "Document":
        root, file = with_market_file(self.root, self.folder, self.sightings)
        return self if file is None else replace(self, root=root, market_file=file)

    def with_typed_value(self, path: str, node: Node) -> "Document":
        """A market that names a file stays as it is."""
        root = with_estimators(self.root, node.place) if path.startswith("estimators.") else self.root
        try:
            return replace(self, root=put_at_path(root, path, node))
        except InputError as error:
            raise InputError(f"{node.place}: {error}") from None

    @contextmanager
    def locating(self, *section: str | int) -> Iterator[None]:
        """Give an InputError that is raised after validation its file and line."""
        try:
            yield
        except InputError as error:
            raise InputError(located(self.root, (*section, *error.key), str(error))) from None


def with_estimators(root: Node, place: str) -> Node:
    """The default estimator written out, so that a key such as `estimators.0.budget` can change it."""
    if root.child("estimators") is not None:
        return root
    return root.put(("estimators",), from_python([{"method": "auto"}], place))


@dataclass(frozen=True)
class Loaded(Generic[Config]):
    config: Config
    document: Document


def load(model: type[Config], source: Source, overrides: Overrides = ()) -> Loaded[Config]:
    """Read and validate a config. Its `name`, if it has that field, defaults to the file's stem."""
    document = read_document(source, overrides)
    name = document.root.child("name")
    if "name" in model.model_fields and document.file and (name is None or name.value is None):
        stem = document.file.stem.encode(errors="replace").decode()
        document = document.with_value("name", Node(stem, str(document.file)))
    return validate(model, document)


def read_document(source: Source, overrides: Overrides = ()) -> Document:
    if isinstance(source, Mapping):
        document = Document(from_python(source, "config"), Path.cwd())
    else:
        file = Path(source)
        root = parse_yaml(read_text(file, max_bytes=MAX_CONFIG_BYTES), str(file))
        refuse_unrepeatable(file)
        document = Document(root, file.absolute().parent, file)
    if not isinstance(document.root.value, dict):
        found = "is empty" if document.root.value is None else "does not hold `key: value` lines"
        raise InputError(f"{document.root.place}: the config {found}; `nestedscr init` writes an example")
    changes = list(_override_nodes(overrides))
    # The market is chosen first, so that the other changes reach into it and can move its date.
    first = ("market", FILE_KEY, "valuation_date")
    for path, node in (change for change in changes if change[0] in first):
        typed = document.root.child("market")
        if path == FILE_KEY and typed is not None and typed.child("file") is None:
            # Left beside the file, the config's own models would replace all of the file's.
            path, node = "market", Node({"file": node}, node.place)
        document = document.with_typed_value(path, node)
    document = document.with_market()
    for path, node in (change for change in changes if change[0] not in first):
        document = document.with_value(path, node)
    return document


def _override_nodes(overrides: Overrides) -> Iterator[tuple[str, Node]]:
    if isinstance(overrides, Mapping):
        yield from ((path, from_python(value, "overrides")) for path, value in overrides.items())
        return
    for override in [overrides] if isinstance(overrides, str) else overrides:
        path, equals, value = override.partition("=")
        place = f"--set {override[:80]}"
        if not equals:
            raise InputError(f"{place}: expected key=value, such as --set business.term=20")
        yield path, parse_yaml(value, place, numbered=False)


def validate(model: type[Config], document: Document) -> Loaded[Config]:
    """Only a field knows whether `1.10` is a number or a name, so refused values get their other reading."""
    context = {"folder": document.folder, "sightings": document.sightings}
    root, retyped = document.root, set[tuple[Key, bool]]()
    while True:
        try:
            return Loaded(model.model_validate(root.plain(), context=context), replace(document, root=root))
        except ValidationError as failure:
            faults, before = trace(failure, root), root
        for fault in faults:
            if (fault.key, fault.is_about_key) not in retyped and (changed := _retype(root, fault)):
                root = changed
                retyped.add((fault.key, fault.is_about_key))
        if root is before:
            raise InputError(explain(faults, root, model))


def _retype(root: Node, fault: Fault) -> Node | None:
    kinds = {error["type"] for error in (fault.error, *fault.alternatives)}
    node = root.at(fault.key)
    if fault.is_about_key and fault.key and kinds.intersection(_WANTS_TEXT):
        section, old = root.at(fault.key[:-1]), fault.key[-1]
        new = node.key_text or str(old)
        if new in section.value:
            return None
        renamed = {new if name == old else name: child for name, child in section.value.items()}
        return root.put(fault.key[:-1], replace(section, value=renamed))
    if node.text is not None and kinds.intersection(_WANTS_TEXT):
        return root.put(fault.key, Node(node.text, node.place))
    number = parse_number(node.value) if isinstance(node.value, str) else None
    if number is not None and kinds.intersection(_WANTS_NUMBER):
        return root.put(fault.key, Node(number, node.place, node.value))
    return None
