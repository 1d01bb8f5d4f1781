"""Reads a term such as `assets^2`, `account*exp(rate)` or `max([Equity level] - 1, 0)`. It runs no code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom ["^" signed]
atom    = number | name | "[" any name "]" | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal, NamedTuple, NoReturn

from pydantic import BeforeValidator, Field

from nestedscr.errors import InputError
from nestedscr.estimators.regression.terms import FUNCTIONS, PLAIN_NAME, Node, Term, written_name

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<word>{PLAIN_NAME.pattern})"
    r"|(?P<bracketed>\[(?:[^\]]|\]\])+\])"
    r"|(?P<symbol>\*\*|\S)"
)
_MOST_TOKENS = 200
_DEEPEST = 30


def _as_texts(basis: Any) -> Any:
    """YAML reads the term `1` as a number."""
    if isinstance(basis, str) and basis != "auto":
        raise InputError(f"expected auto, or a list of terms such as [{basis[:60]}]")
    if isinstance(basis, list | tuple):
        return [str(term) if type(term) in (int, float) else term for term in basis]
    return basis


Basis = Annotated[
    Literal["auto"] | Annotated[tuple[str, ...], Field(max_length=500)], BeforeValidator(_as_texts)
]


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse_term(text: str, names: Collection[str] | None = None) -> Term:
    """Raise InputError for bad syntax, and for a name outside `names` where they are given."""
    return Term(text.strip(), _Parser(text, names).read())


def parse_basis(texts: Sequence[str], names: Collection[str] | None = None) -> tuple[Term, ...]:
    """An error's key is the place in `basis` of the term at fault."""
    terms = []
    for place, text in enumerate(texts):
        try:
            terms.append(parse_term(text, names))
        except InputError as error:
            raise InputError(str(error), key=("basis", place)) from None
    return tuple(terms)


class _Parser:
    def __init__(self, text: str, names: Collection[str] | None) -> None:
        self.text, self.names, self.place, self.depth = text, names, 0, 0
        self.tokens = [_Token(str(m.lastgroup), m.group(), m.start() + 1) for m in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text) + 1))

    @property
    def next(self) -> _Token:
        return self.tokens[self.place]

    def read(self) -> Node:
        if len(self.tokens) > _MOST_TOKENS:
            self.refuse(self.tokens[_MOST_TOKENS], "the term is too long")
        tree = self.sum()
        if self.next.kind != "end":
            self.expected("one of + - * / ^")
        return tree

    def take(self, *symbols: str) -> str | None:
        if self.next.kind != "symbol" or self.next.text not in symbols:
            return None
        self.place += 1
        return self.tokens[self.place - 1].text

    def sum(self) -> Node:
        tree = self.product()
        while symbol := self.take("+", "-"):
            tree = (symbol, tree, self.product())
        return tree

    def product(self) -> Node:
        tree = self.signed()
        while symbol := self.take("*", "/"):
            tree = (symbol, tree, self.signed())
        return tree

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > _DEEPEST:
            self.refuse(self.next, "the term is nested too deeply")
        tree: Node
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else ("negative", self.signed())
        else:
            tree = self.atom()
            if self.take("^", "**"):
                tree = ("^", tree, self.signed())
        self.depth -= 1
        return tree

    def atom(self) -> Node:
        if self.take("("):
            tree = self.sum()
            self.close()
            return tree
        token = self.next
        if token.kind in ("symbol", "end"):
            self.expected("a name, a number or '('")
        self.place += 1
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.refuse(token, "the number is too large")
            return float(token.text)
        if token.kind == "word" and self.take("("):
            return self.call(token)
        name = token.text if token.kind == "word" else token.text[1:-1].replace("]]", "]")
        if self.names is not None and name not in self.names:
            self.refuse(token, f"unknown name {name!r}")
        return name

    def call(self, token: _Token) -> Node:
        if token.text not in FUNCTIONS:
            self.refuse(token, f"unknown function {token.text!r}")
        arguments = [self.sum()]
        while len(arguments) < FUNCTIONS[token.text].nin:
            if not self.take(","):
                self.expected("',' and a second argument (in a YAML list, such a term needs quotes)")
            arguments.append(self.sum())
        self.close()
        return (token.text, *arguments)

    def close(self) -> None:
        if not self.take(")"):
            self.expected("')'")

    def expected(self, what: str) -> NoReturn:
        found = "the term ends" if self.next.kind == "end" else f"found {self.next.text[:30]!r}"
        self.refuse(self.next, f"expected {what}, but {found}")

    def refuse(self, token: _Token, reason: str) -> NoReturn:
        offer = f"the functions {', '.join(FUNCTIONS)}"
        if self.names is not None:
            offer = f"the names {', '.join(map(written_name, self.names))}, and {offer}"
        raise InputError(
            f"in the term {self.text[:200]!r}, at position {token.position}: {reason}. A term can use {offer}"
        )
