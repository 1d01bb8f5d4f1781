"""`market: {file: market.yaml}`: the market of another file, put in place before the config is validated.

So messages name the line in that file, `--set` and sweeps reach into it, and a stored config holds it whole.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from nestedscr.config.tree import Key, Node, dotted
from nestedscr.config.yaml_text import parse_yaml
from nestedscr.errors import InputError
from nestedscr.inputs.files import Sighting, find_file, matching, portable_path, stamp
from nestedscr.inputs.text import read_text
from nestedscr.store.catalogue import is_run, last_started
from nestedscr.store.stored import load_run

MAX_CONFIG_BYTES = 4_000_000
FILE_KEY = "market.file"
_CALIBRATED = "market.yaml"


def with_market_file(root: Node, folder: Path, sightings: dict[Path, Sighting]) -> tuple[Node, Path | None]:
    """The config with the file's market, and that file. Keys beside `file` change or add to that market."""
    section = root.child("market")
    named = None if section is None else section.child("file")
    if section is None or named is None:
        return root, None
    try:
        if not isinstance(named.value, str):
            raise InputError("expected the name of a file, such as the market.yaml of `nestedscr calibrate`")
        file, pattern = find_file(folder, Path(named.value))
        copies = {}
        if file.name == _CALIBRATED and is_run(file.parent):
            file = _last_calibrated(file, folder, pattern) if pattern else file
            copies = _copies_of_inputs(file.parent)
        sightings.setdefault(file, Sighting(pattern, stamp(file)))
        market = _with_own_files(_market_in(file, root.child("valuation_date")), (), file.parent, copies)
    except (InputError, OSError) as error:
        raise InputError(f"{named.place}: {FILE_KEY}: {error}") from None
    beside = replace(section, value={key: node for key, node in section.value.items() if key != "file"})
    return root.put(("market",), _merged(market, beside)), file


def _market_in(file: Path, valuation_date: Node | None) -> Node:
    """The file may be a calibration's market.yaml, any config with a `market`, or that section alone."""
    root = parse_yaml(read_text(file, max_bytes=MAX_CONFIG_BYTES), str(file))
    market, dated = root.child("market") or root, root.child("valuation_date")
    if not isinstance(market.value, dict) or not market.value:
        raise InputError(f"{file} holds no `market`")
    if "file" in market.value:
        raise InputError(f"the market of {file.name} names another file in turn; name that one")
    if dated and valuation_date and valuation_date.value and str(dated.value) != str(valuation_date.value):
        raise InputError(
            f"{file} is the market of {dated.value}, but the `valuation_date` is {valuation_date.value}; "
            "calibrate on that day's quotes"
        )
    return market


def _last_calibrated(found: Path, folder: Path, pattern: str) -> Path:
    """A failed or damaged calibration may have no market, but yesterday's must not stand in for it."""
    paths = [folder / name for name in matching(folder, portable_path(Path(pattern)).parent)]
    return last_started([found.parent, *paths], "calibrate").resolve() / _CALIBRATED


def _copies_of_inputs(folder: Path) -> dict[str, str]:
    """A calibration's own copy of each file that it read, by key. One that is not fit for use is refused."""
    run = load_run(folder)
    copies = {record["key"]: record["copy"] for record in run.manifest["inputs"]}
    faults = [*run.breaches, *run.verify(_CALIBRATED, *copies.values())]
    if faults or run.status != "complete":
        fault = faults[0] if faults else f"it is {run.status}"
        raise InputError(
            f"the calibration in {folder} is not fit for use ({fault}); "
            "calibrate again, or copy a market.yaml elsewhere to use it all the same"
        )
    return copies


def _with_own_files(node: Node, key: Key, folder: Path, copies: dict[str, str]) -> Node:
    """A file is the calibration's own copy, or lies beside the market's file, or else beside the config."""
    if isinstance(node.value, dict):
        children = {
            name: _with_own_files(child, (*key, name), folder, copies) for name, child in node.value.items()
        }
        return replace(node, value=children)
    if key[-1:] == ("file",) and isinstance(node.value, str):
        typed = copies.get(dotted(key), node.value)
        with suppress(InputError, OSError):
            found, pattern = find_file(folder, Path(typed))
            return replace(node, value=str(folder / typed if pattern else found))
    return node


def _merged(below: Node, above: Node) -> Node:
    """A section with its own `model` or `file` replaces the one below whole, as does a table by year."""
    if not (isinstance(below.value, dict) and isinstance(above.value, dict)):
        return above
    if any(key in ("model", "file") or not isinstance(key, str) for key in above.value):
        return above
    changed = {
        key: _merged(below.value[key], child) for key, child in above.value.items() if key in below.value
    }
    return replace(above, value=below.value | above.value | changed)
