"""Another system's scenarios and results: which column is what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.config.proxy_files import FittingScenarios, KeyedFile, ValuedScenarios, ValueFile
from nestedscr.errors import InputError, within
from nestedscr.estimators.proxy.scenarios import ProxyScenarios
from nestedscr.inputs.tables.words import words
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.workflows.proxy.generating import SPOT_RATE
from nestedscr.workflows.proxy.sheet import FileReading, KeyedSheet

_VALUE_NAMES = ("own funds", "result", "value", "eigenmittel", "fonds propres", "ergebnis", "resultat")
_ERROR_NAMES = ("standard error", "std error", "stderr", "standardfehler", "erreur type", "erreur standard")
_WEIGHT_NAMES = (
    "weight",
    "scenario weight",
    "probability",
    "gewicht",
    "wahrscheinlichkeit",
    "poids",
    "probabilite",
)
_OPPOSITE = re.compile(
    r"liabilit|best.?estimate|provision|verlust|verbindlichkeit|r(u|ue)ckstellung|loss(es)?(?![a-z])"
    r"|(?<![a-z])(bels?|tps?|reserves?|deficit|shortfall|pertes?|passifs?|perdidas?|perdit[ae]|verlies"
    r"|voorziening(en)?|riserv[ae]|reservas?|meilleure estimation)(?![a-z])"
)
_OWN_FUNDS = re.compile(
    r"own.?funds?|eigenmittel|fonds.?propres|fondos.?propios|fondi.?propri|eigen.?vermogen|net.?asset.?value"
    r"|available.?capital|(?<![a-z])(nav|bof)(?![a-z])"
)
_DERIVED = re.compile(r"δ|∆|(?<![a-z])(d|delta|change|diff[a-z]*|variation|ratio)(?![a-z])|anderung")


@dataclass(frozen=True)
class SystemResults:
    """Scenarios with the other system's own funds in one year."""

    scenarios: ProxyScenarios
    own_funds: Array
    standard_errors: Array | None
    source: str
    """Which columns were read, in words."""
    readings: Mapping[str, FileReading]
    """By each file's key in the config."""
    unused: str
    """The columns of fitting scenarios that were not taken as factors, unless the config chose those."""


def read_points(
    file: KeyedFile, needed: Sequence[str], optional: Sequence[str]
) -> tuple[ProxyScenarios, FileReading]:
    """Other columns of numbers come along, gaps and all: the other system needs the whole of a tail
    scenario, not only what the proxy uses.
    """
    sheet = KeyedSheet.read(file, needs_key=False)
    table, columns = sheet.table, sheet.named(needed, optional)
    weights = table.find(*_WEIGHT_NAMES, key="file")
    if weights in table.numeric_columns() and weights is not None and weights not in columns.values():
        values = table.numbers(weights)
        reason = "outer scenarios must be equally likely; if these are not weights, rename the column"
        table.refuse(weights, values != values[0], reason)
    points, names = sheet.points(columns), {column: name for name, column in columns.items()}
    factors = {}
    for column in sorted({*sheet.figure_columns(), *names}):
        name = names.get(column, sheet.name(column))
        if column in names:
            factors[name] = points.factors[name]
        elif name and name not in columns:
            factors[name] = table.numbers(column, missing=True)
    return ProxyScenarios(points.keys, factors), sheet.reading(risk_factors=columns.values())


def read_valued(files: ValuedScenarios, needed: Sequence[str], optional: Sequence[str]) -> SystemResults:
    """For fitting scenarios, `optional` are the factors to take if the file has them all."""
    is_one_table = files.scenarios.is_same_table(files.results)
    by_key = files.match == "key" and not (is_one_table and files.standard_errors is None)
    with within("scenarios"):
        scenarios = KeyedSheet.read(files.scenarios, by_key)
    with within("results"):
        results = KeyedSheet.read(files.results, by_key, scenarios)
        errors_at = results.table.find(*_ERROR_NAMES, key="file")
        inputs = () if is_one_table else range(len(scenarios.table.names))
        echoes = {results.find(scenarios.name(column)) for column in inputs}
        values_at = _own_funds_column(results, files.results, {errors_at, *echoes})
        rows = results.rows_for(scenarios, by_key)
        own_funds = results.numbers(values_at)[rows]
        errors = None if errors_at is None else results.numbers(errors_at, low=0)[rows]
    doubts = _unnamed_result(results, files.results, values_at)
    readings = {"results": results.reading(*doubts, own_funds=[values_at], standard_errors=[errors_at])}
    if files.standard_errors is not None:
        with within("standard_errors"):
            errors, readings["standard_errors"] = _standard_errors(files.standard_errors, scenarios, by_key)
    unused = ""
    if isinstance(files, FittingScenarios):
        answers = {scenarios.table.find(name) for name in (_VALUE_NAMES[0], *_ERROR_NAMES)}
        answers.add(values_at if is_one_table else scenarios.table.find(results.table.names[values_at]))
        columns = _factor_columns(scenarios, files, optional, answers)
        if files.factor_columns is None:
            unused = _unused(scenarios, {*scenarios.labels, *answers, *columns.values()})
    else:
        with within("scenarios"):
            columns = scenarios.named(needed, optional)
    if is_one_table and values_at in columns.values():
        raise InputError(
            f"column {results.table.label(values_at)} is both a factor and the result", "results"
        )
    with within("scenarios"):
        points = scenarios.points(columns)
    if not is_one_table:
        with within("results"):
            _refuse_other_scenarios(points, results, rows, values_at)
    source = f"{results.table.source}, column {results.table.label(values_at)}"
    readings = {"scenarios": scenarios.reading(risk_factors=columns.values()), **readings}
    return SystemResults(points, own_funds, errors, source, readings, unused)


def _own_funds_column(sheet: KeyedSheet, file: ValueFile, others: set[int | None]) -> int:
    column = _value_column(sheet, file, _VALUE_NAMES, others)
    if file.value_column is None and _OPPOSITE.search(words(sheet.name(column))):
        raise InputError(
            f"results must be own funds in one year, but by its name column {sheet.table.label(column)} of "
            f"{sheet.table.source} holds a loss or a liability; if it does hold own funds, name it in "
            "`value_column`",
            key="file",
        )
    return column


def _unnamed_result(sheet: KeyedSheet, file: ValueFile, column: int) -> list[Caution]:
    """No list of words knows every name of a liability, so a column taken by default is pointed out."""
    table, name = sheet.table, words(sheet.name(column))
    if file.value_column is not None or (_OWN_FUNDS.search(name) and not _DERIVED.search(name)):
        return []
    if column == table.find(*_VALUE_NAMES, key="value_column"):
        return []
    return [
        Caution(
            "unnamed_result",
            f"{table.source}: column {table.label(column)} was taken as own funds in one year only because "
            "there is no other column of numbers. A loss or a liability would give a wrong SCR; if it does "
            "hold own funds, name it in `value_column`.",
        )
    ]


def _standard_errors(file: ValueFile, scenarios: KeyedSheet, by_key: bool) -> tuple[Array, FileReading]:
    sheet = KeyedSheet.read(file, by_key, scenarios)
    column = _value_column(sheet, file, _ERROR_NAMES, set())
    errors = sheet.numbers(column, low=0)[sheet.rows_for(scenarios, by_key)]
    return errors, sheet.reading(standard_errors=[column])


def _value_column(sheet: KeyedSheet, file: ValueFile, usual: Sequence[str], others: set[int | None]) -> int:
    table = sheet.table
    candidates = [column for column in sheet.figure_columns() if column not in others]
    if file.value_column is None and len(candidates) == 1 and table.find(*usual, key="value_column") is None:
        return candidates[0]
    column = table.column(file.value_column, *usual, key="value_column")
    if column == sheet.key:
        raise InputError(f"column {table.label(column)} of {table.source} is the key", key="value_column")
    return column


def _factor_columns(
    sheet: KeyedSheet, files: FittingScenarios, usual: Sequence[str], answers: set[int | None]
) -> dict[str, int]:
    table = sheet.table
    if files.factor_columns is not None:
        columns = [
            table.column(name, key=("factor_columns", at)) for at, name in enumerate(files.factor_columns)
        ]
    elif usual and None not in map(sheet.find, usual):
        with within("scenarios"):
            return sheet.named(usual, ())
    else:
        columns = [column for column in sheet.figure_columns() if column not in answers]
        for column in columns if sheet.key is None else ():
            if table.texts(column) == sheet.keys:
                fault = f"column {table.label(column)} of {table.source} counts the rows"
                raise InputError(f"{fault}; name it in `key_column`", key="scenarios")
    names = [sheet.name(column) for column in columns]
    if not names or "" in names or len(set(names)) < len(names):
        raise InputError(
            f"{table.source} needs a column of numbers for each risk factor, each under a name of its own; "
            f"the columns found are: {table.listing(columns) or 'none'}",
            key="scenarios",
        )
    return dict(zip(names, columns, strict=True))


def _unused(sheet: KeyedSheet, used: set[int | None]) -> str:
    """Spot rates follow from the market's factors."""
    named = [at for at, name in enumerate(sheet.table.names) if name and not name.startswith(SPOT_RATE)]
    return sheet.table.listing([column for column in named if column not in used])


def _refuse_other_scenarios(
    points: ProxyScenarios, results: KeyedSheet, rows: Indices, values_at: int
) -> None:
    """Results that repeat their inputs show whether they belong to these scenarios. They may be rounded."""
    for name, values in points.factors.items():
        column = results.find(name)
        if column is not None and column != values_at and column in results.table.numeric_columns():
            differs = np.zeros(rows.size, dtype=np.bool_)
            differs[rows] = np.abs(results.numbers(column)[rows] - values) > max(values.std(), 1e-6) / 2
            results.table.refuse(column, differs, "the scenario with this key has another value")
