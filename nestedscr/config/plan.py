"""Everything that a run will compute: its sweep points, each validated, and its seeds."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.config.doubts import doubts
from nestedscr.config.loading import Document, Loaded, validate
from nestedscr.config.run_config import RunConfig
from nestedscr.config.shelf import Shelf
from nestedscr.config.tree import Key, Node, dotted, find_key
from nestedscr.errors import InputError
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.parameters import MAX_BUDGET, Parameters, sections
from nestedscr.report.words.labels import UNCHANGED, shortened

MAX_ROWS = 100_000

_NAMED_POINTS = 5
_LABEL_LETTERS = 300


@dataclass(frozen=True)
class Point:
    fetch_config: Callable[[], RunConfig]
    document: Document
    choice: dict[str, int]
    """The index of the value that each changed key takes."""
    label: str = ""
    """The changes as they were typed, such as `business.term=20`."""

    @property
    def config(self) -> RunConfig:
        """A sweep holds one point's config in memory at a time, so do not keep it longer than needed."""
        return self.fetch_config()

    @property
    def loaded(self) -> Loaded[RunConfig]:
        return Loaded(self.config, self.document)


@dataclass(frozen=True)
class RunPlan:
    loaded: Loaded[RunConfig]
    points: tuple[Point, ...]
    """Without a sweep, just the config itself."""

    @property
    def config(self) -> RunConfig:
        return self.loaded.config

    @property
    def rows(self) -> int:
        return self.config.repeats * sum(len(point.config.estimators) for point in self.points)

    @property
    def fixed_paths(self) -> int:
        """The most paths that the estimators with given sizes take."""
        return self.config.repeats * sum(paths or 0 for paths in self._planned)

    @property
    def runs_to_tolerance(self) -> bool:
        return None in self._planned

    def warnings(self) -> list[Caution]:
        """About the input, before any simulation. Each comes once, with the sweep points where it holds."""
        places: dict[Caution, list[Point]] = {}
        for point in self.points:
            for warning in dict.fromkeys([*doubts(point.loaded), *self._values_left_behind(point)]):
                places.setdefault(warning, []).append(point)
        if self.config.sweep is None:
            return list(places)
        return [warning.followed_by(f"(at {self._names(points)})") for warning, points in places.items()]

    def _values_left_behind(self, point: Point) -> list[Caution]:
        """A sweep is no stress: at other prices, a holding with a stated value is another holding."""
        market, business = point.config.market, point.config.business
        keys = business.stated_market_values() if point.choice else ()
        if not keys or _same_prices_today(market, self.config.market, business.curve_years):
            return []
        sentence = (
            "the sweep changes today's market prices, but not the market values under "
            f"{', '.join(f'`business.{key}`' for key in keys)}. Those holdings gain and lose nothing, so the "
            "change in own funds and in the ratio is not the effect of a market move"
        )
        return [Caution("stated_values_kept", sentence)]

    def _names(self, points: list[Point]) -> str:
        if len(points) == len(self.points) > 1:
            return "every sweep point"
        named = points if len(points) <= _NAMED_POINTS + 1 else points[:_NAMED_POINTS]
        labels = shortened((point.label or UNCHANGED for point in self.points), _LABEL_LETTERS)
        names = "; ".join(labels[point.label or UNCHANGED] for point in named)
        return names + (f"; and {rest:,} more points" if (rest := len(points) - len(named)) else "")

    @property
    def _planned(self) -> list[int | None]:
        return [estimator.planned_paths for point in self.points for estimator in point.config.estimators]


def _same_prices_today(first: Market, second: Market, years: float) -> bool:
    """Of the zero bonds that both markets have: risk-free, linked to inflation, or of any rating."""
    curves = [curve for market in (first, second) if (curve := market.rates.fitted_curve)]
    maturities = tuple(np.arange(1.0, min([years, *(curve.last_maturity for curve in curves)]) + 1))
    ours, theirs = (MarketStep(MarketState.today(Economy(market), 1)) for market in (first, second))
    return all(
        np.allclose(
            ours.zero_bonds(maturities, bond.risk, bond.rating),
            theirs.zero_bonds(maturities, bond.risk, bond.rating),
            rtol=ROUNDING,
        )
        for bond in first.claims
        if bond.is_bond and bond in second.claims
    )


def make_plan(loaded: Loaded[RunConfig]) -> RunPlan:
    config = loaded.config
    points = _sweep_points(loaded) if config.sweep else (Point(lambda: config, loaded.document, {}),)
    plan = RunPlan(loaded, points)
    with loaded.document.locating(
        "repeats" if config.repeats > 1 else "sweep" if config.sweep else "estimators"
    ):
        if plan.rows > MAX_ROWS:
            raise InputError(f"this makes {plan.rows:,} rows of results; a run has at most {MAX_ROWS:,}")
        if plan.fixed_paths > MAX_BUDGET:
            raise InputError(f"this makes {plan.fixed_paths:,} paths; a run has at most {MAX_BUDGET:,}")
    return plan


def repeat_seed(seed: int, repeat: int) -> int:
    """The first repeat keeps the seed. The others have 48 bits, which spreadsheets and JSON hold exactly."""
    if repeat == 0:
        return seed
    return int.from_bytes(hashlib.sha256(f"{seed} {repeat}".encode()).digest()[:6], "big")


def _sweep_points(loaded: Loaded[RunConfig]) -> tuple[Point, ...]:
    sweep, root = loaded.config.sweep, loaded.document.root
    assert sweep is not None
    base = replace(loaded.document, root=root.put(("sweep",), Node(None, root.place)))
    lists = {path: root.at(("sweep", sweep.form, path)) for path in sweep.values}
    keys: list[Key] = []
    for path in lists:
        with loaded.document.locating("sweep", sweep.form, path):
            keys.append(find_key(base.root, path))
            if sweep.grid:
                _refuse_overlap(keys)
    points, shelf = [], Shelf()
    for choice in sweep.choices():
        values = {path: lists[path].value[index] for path, index in choice.items()}
        label = ", ".join(f"{path}={spelling(node)}" for path, node in values.items())
        document = base
        try:
            for path, node in values.items():
                document = document.with_value(path, node)
            validated = validate(RunConfig, document)
            points.append(Point(shelf.put(validated.config), validated.document, choice, label))
            _refuse_overruled(points[-1])
        except InputError as error:
            raise InputError(f"{error}\nat the sweep point {label}") from None
    return tuple(points)


def _refuse_overruled(point: Point) -> None:
    """Validation lets an overruled key pass at its default. In a sweep it would still label the row."""
    found = {tuple(map(str, key)): section for key, section in sections(point.config)}
    for path in point.choice:
        *key, name = (part.strip() for part in path.split("."))
        if isinstance(section := found.get(tuple(key)), Parameters):
            with point.document.locating(*key):
                section.refuse_if_overruled(name)


def _refuse_overlap(keys: list[Key]) -> None:
    """In a grid, a later key would silently undo an earlier one inside it."""
    for earlier in keys[:-1]:
        if earlier[: len(keys[-1])] == keys[-1]:
            raise InputError(f"this replaces {dotted(earlier)}, which the grid also varies; list it first")


def spelling(node: Node) -> str:
    """A value on one line, as it was typed."""
    if isinstance(node.value, dict):
        return "{" + ", ".join(f"{key}: {spelling(child)}" for key, child in node.value.items()) + "}"
    if isinstance(node.value, list):
        return "[" + ", ".join(map(spelling, node.value)) + "]"
    return "null" if node.value is None else node.text or str(node.value)
