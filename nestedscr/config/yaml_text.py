"""YAML text to a tree and back, without YAML's own typing: `NO` is text and `010` is ten."""

import re
from dataclasses import replace
from typing import Any

import yaml

from nestedscr.config.tree import MAX_DEPTH, Key, Node, dotted
from nestedscr.errors import InputError
from nestedscr.parameters import parse_number

MAX_VALUES = 500_000

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_STANDARD_TAGS = tuple(f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null", "map", "seq"))
# Pasting from a web page or a word processor leaves these where spaces were.
_ODD_INDENT = re.compile(r"^[ \u00a0\u202f]+|(?<=[:,-])[\u00a0\u202f]+", re.MULTILINE)


def parse_yaml(text: str, source: str, *, numbered: bool = True) -> Node:
    """The one document in `text`. Places read `source, line N`, or just `source` when not `numbered`."""
    text = _ODD_INDENT.sub(lambda spaces: " " * len(spaces[0]), text)
    reader = _YamlReader(text, source, numbered)
    try:
        return reader.document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, reader)) from None
    except (yaml.YAMLError, UnicodeError):
        odd = yaml.reader.Reader.NON_PRINTABLE.search(text)
        place = reader.place(text.count("\n", 0, odd.start()) if odd else 0)
        raise InputError(f"{place}: holds a control character; a config is plain text in YAML") from None


def _syntax_message(error: yaml.MarkedYAMLError, text: str, reader: "_YamlReader") -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    if "nesting" in str(error.problem):
        return f"{reader.place(line)}: nested more than {MAX_DEPTH} deep"
    message = f"{reader.place(line)}: not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line != line:
        message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    typed = "".join(text.split("\n")[line : line + 1])
    if re.match(r" *\t", typed):
        return f"{message}; indent with spaces, not tabs"
    if "\\" in typed and '"' in typed:
        return f"{message}; put a path with backslashes in single quotes"
    if "*" in typed:
        return f"{message}; put a pattern that starts with * in quotes"
    return f"{message}; check the indentation, the brackets and the space after each colon"


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = parse_number(text)
    return text if number is None else number


class _YamlReader:
    """Builds nodes from the parser's events, so that limits apply before anything large exists."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self.events = yaml.parse(text, Loader=_LOADER)
        self.source, self.numbered = source, numbered
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.values = self.deepest = 0

    def place(self, line: int) -> str:
        return f"{self.source}, line {line + 1}" if self.numbered else self.source

    def document(self) -> Node:
        starts = (event for event in self.events if isinstance(event, yaml.DocumentStartEvent))
        nodes = (self.node(next(self.events), ()) for _ in starts)
        filled = (node for node in nodes if node.value is not None)
        first, second = next(filled, Node(None, self.place(0))), next(filled, None)
        if second is not None:
            raise InputError(f"{second.place}: a second document starts here; remove the --- above it")
        return first

    def node(self, event: Any, key: Key) -> Node:
        place = self.place(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(
                    f"{place}: *{event.anchor} names no finished &anchor above; put text in quotes"
                )
            node, size, height = self.anchors[event.anchor]
            self.count(size, len(key) + height, place)
            return node
        values, deepest, self.deepest = self.values, self.deepest, 0
        self.count(1, len(key), place)
        node = self.content(event, key, place)
        if event.anchor:
            self.anchors[event.anchor] = node, self.values - values, self.deepest - len(key)
        self.deepest = max(self.deepest, deepest)
        return node

    def count(self, values: int, depth: int, place: str) -> None:
        self.values, self.deepest = self.values + values, max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: nested more than {MAX_DEPTH} deep")
        if self.values > MAX_VALUES:
            raise InputError(f"{place}: more than {MAX_VALUES:,} keys and values, with aliases written out")

    def content(self, event: Any, key: Key, place: str) -> Node:
        if event.tag and event.tag not in (*_TEXT_TAGS, *_STANDARD_TAGS):
            raise InputError(f"{place}: the tag {event.tag} is not supported; write the plain value")
        if isinstance(event, yaml.MappingStartEvent):
            return Node(self.mapping(key), place)
        if isinstance(event, yaml.SequenceStartEvent):
            items: list[Node] = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                items.append(self.node(item, (*key, len(items))))
            return Node(items, place)
        value = event.value if event.style or event.tag in _TEXT_TAGS else _scalar(event.value)
        return Node(value, place, event.value if isinstance(value, int | float) else None)

    def mapping(self, key: Key) -> dict[Any, Node]:
        entries: dict[Any, Node] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            name = self.node(event, (*key, "?"))
            if name.value is None or isinstance(name.value, dict | list):
                raise InputError(f"{name.place}: a key must be a word or a number")
            here = (*key, name.text or name.value)
            if name.value in entries:
                raise InputError(
                    f"{name.place}: {dotted(here)}: repeated key; it is already given at "
                    f"{entries[name.value].place}; keep one of the two{_comma_hint(entries[name.value])}"
                )
            entries[name.value] = replace(
                self.node(next(self.events), here), place=name.place, key_text=name.text
            )
        return {**_merged(entries.pop("<<")), **entries} if "<<" in entries else entries


def _comma_hint(earlier: Node) -> str:
    is_fragment = earlier.key_text is not None and earlier.value is None
    return "; inside { } a comma ends a value, so write 0.5 and 100_000" if is_fragment else ""


def _merged(node: Node) -> dict[Any, Node]:
    sources = node.value if isinstance(node.value, list) else [node]
    if not all(isinstance(source.value, dict) for source in sources):
        raise InputError(f"{node.place}: << takes a section, or a list of sections, to merge")
    return {name: child for source in reversed(sources) for name, child in source.value.items()}


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: _Dumper, text: str) -> Any:
    style = "'" if _scalar(text) is not text else None
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style if text.isprintable() else '"')


_Dumper.add_representer(str, _represent_text)


def dump_yaml(data: Any) -> str:
    """Text that reads back as `data`, here and in other YAML readers."""
    text = yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)
    # These stand only inside double quotes, and written plainly they might be read as pasted spaces.
    return text.replace("\u00a0", "\\u00a0").replace("\u202f", "\\u202f")
