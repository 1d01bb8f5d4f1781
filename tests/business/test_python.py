import hashlib
import json
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest

import nestedscr
from nestedscr import Business, Flows, InputError, LifeStress, RunError
from nestedscr.business.products.participating import Participating
from nestedscr.business.python import PythonBusiness, as_section
from nestedscr.config.doubts import doubts
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.trial import try_business
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from tests import own_models
from tests.cases import BASE, PUT
from tests.running import ROOT, invoke, write

ACCOUNT = """\
import numpy as np
from nestedscr import Business, Flows, MarketYear, State


class Account(Business):
    premium: float
    term: int

    def start(self, market: MarketYear) -> dict[str, float]:
        return {"assets": 1.1 * self.premium, "account": self.premium}

    def step(self, state: State, market: MarketYear) -> Flows:
        state["assets"] *= market.equity_growth
        state["account"] *= np.maximum(1.01, 1 + 0.5 * (market.equity_growth - 1))
        paid = state["account"] if market.year == self.term else 0.0
        state["assets"] -= paid
        return Flows(policyholders=paid, shareholders=0.0)
"""
CONFIG = """\
market:
  rates: {model: flat, rate: 2%}
  equity: {model: black_scholes, drift: 5%, volatility: 10%}
estimators: [{method: nested, outer: 4000, inner: 8, time_zero: 1000}]
business:
  model: python
  class: my_model.py:Account
  parameters:
    premium: 1e2
    term: 3
"""
SMALL = {"method": "nested", "outer": 4000, "inner": 8, "time_zero": 1000}


def project(folder, source=ACCOUNT, config=CONFIG, **others):
    for name, text in {"my_model": source, **others}.items():
        write(folder, text, f"{name}.py")
    return write(folder, config, "own.yaml")


def scr(config, tmp_path, **options):
    return nestedscr.run(config, tmp_path / "runs", workers=1, **options).rows[0]["scr"]


def estimate(model, **sizes):
    sizes = {"outer": 2000, "inner": 4, "time_zero": 1000} | sizes
    return Nested(**sizes).estimate(Simulation(model, 1), Target())


def projection(business, shock=None):
    wrapped = PythonBusiness.model_validate(as_section(business))
    return Projection(Market.model_validate(PUT.market), wrapped, shock)


@pytest.mark.parametrize("name", ["own_model.py:Contract", "own_model_numba.py:FastContract"])
def test_the_example_gives_the_built_in_contracts_result(name):
    config = load(RunConfig, ROOT / "configs/own-model.yaml", {"business.class": name}).config
    model = Projection(config.market, config.business)
    try_business(model)
    for valuation in ("direct", "indirect"):
        ours, built_in = (estimate(each, valuation=valuation) for each in (model, BASE.projection()))
        assert (ours.scr, ours.own_funds) == pytest.approx((built_in.scr, built_in.own_funds), rel=1e-9)


@pytest.mark.parametrize("case", [own_models.ASIAN, own_models.ANNUITIES], ids=["asian", "annuities"])
def test_classes_with_a_closed_form_agree_with_it(case):
    found = estimate(case.projection(), outer=20_000, inner=64, time_zero=100_000, antithetic=True)
    assert abs(found.scr - found.bias - case.scr) < 3.5 * found.standard_error < 0.1 * case.scr


def test_a_run_stores_its_sources_and_runs_again_without_the_originals(tmp_path):
    source = "from rules import FLOOR\n" + ACCOUNT.replace("1.01", "FLOOR")
    config = project(tmp_path / "mine", source, rules="import deeper\nFLOOR = deeper.X", deeper="X = 1.01")
    run = nestedscr.run(config, tmp_path / "runs", workers=1)
    hashes = {record["copy"]: record["sha256"] for record in run.manifest["inputs"]}
    assert hashes.keys() == {"inputs/my_model.py", "inputs/rules.py", "inputs/deeper.py"}
    assert hashes["inputs/my_model.py"] == hashlib.sha256(source.encode()).hexdigest()
    assert not any("config.yaml" in warning for warning in run.manifest["warnings"])
    write(config.parent, "X = 1.030", "deeper.py")
    assert scr(config, tmp_path) != run.rows[0]["scr"]
    shutil.rmtree(config.parent)
    assert scr(run.folder / "config.yaml", tmp_path) == run.rows[0]["scr"]
    assert "rules" not in sys.modules


def test_showing_a_stored_run_runs_no_code(tmp_path):
    mark = tmp_path / "ran"
    run = nestedscr.run(
        project(tmp_path, f"open({str(mark)!r}, 'a').write('x')\n" + ACCOUNT), tmp_path / "runs"
    )
    assert invoke("show", run.folder).exit_code == invoke("compare", run.folder, run.folder).exit_code == 0
    assert mark.read_text() == "x"


def test_an_installed_module_is_hashed_and_a_change_is_noticed(tmp_path, monkeypatch):
    write(tmp_path, "", "site/own_package/__init__.py")
    module = write(tmp_path, ACCOUNT, "site/own_package/models.py")
    monkeypatch.syspath_prepend(tmp_path / "site")
    config = write(tmp_path, CONFIG.replace("my_model.py", "own_package.models"))
    run = nestedscr.run(config, tmp_path / "runs", workers=1)
    assert run.manifest["config"]["business"]["sha256"] == hashlib.sha256(module.read_bytes()).hexdigest()
    assert scr(run.folder / "config.yaml", tmp_path) == run.rows[0]["scr"]
    module.write_text(ACCOUNT + "\n")
    with pytest.raises(InputError, match=r"business\.sha256: the source .* has changed"):
        scr(run.folder / "config.yaml", tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    config = project(tmp_path)
    expected = scr(config, tmp_path)
    (tmp_path / "my_model.py").write_text("# Épargne\n" + ACCOUNT, encoding=encoding, newline="\r\n")
    assert scr(config, tmp_path) == expected


def test_an_instance_runs_and_can_be_swept(tmp_path):
    class Mine(Participating):
        def summary(self):
            return {"Business": "mine"}

    contract = {key: value for key, value in BASE.business.items() if key != "model"}
    config = {"market": BASE.market, "estimators": [SMALL]}
    sweep = {"grid": {"business.parameters.term": [2, 3]}}
    run = nestedscr.run(config | {"business": Mine(**contract), "sweep": sweep}, tmp_path / "runs", workers=1)
    expected = [scr(config | {"business": BASE.business | {"term": term}}, tmp_path) for term in (2, 3)]
    assert [row["scr"] for row in run.rows] == expected
    assert run.manifest["config"]["business"]["model"] == "python"
    assert any("defined inside a function" in warning for warning in run.manifest["warnings"])


def test_a_script_that_passes_its_own_class_runs_once(tmp_path):
    config = {"market": PUT.market, "estimators": [SMALL]}
    call = f"print(nestedscr.run({config!r} | {{'business': Account(premium=100, term=3)}}, 'runs').folder)"
    script = write(
        tmp_path, f"import nestedscr\n{ACCOUNT}\nif __name__ == '__main__':\n    {call}\n", "job.py"
    )
    (folder,) = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True).split()
    run = nestedscr.load_run(tmp_path / folder)
    assert scr(run.folder / "config.yaml", tmp_path) == run.rows[0]["scr"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("premium: 1e2", "premium: much", "line 9: business.parameters.premium: expected a number"),
        (
            "premium: 1e2",
            "premum: 1",
            "line 9: business.parameters.premum: unknown key; did you mean premium",
        ),
        ("    premium: 1e2\n", "", "line 8: business.parameters.premium: missing"),
        ("term: 3", "term: 0", "line 10: business.parameters.term: the term is a whole number of years"),
        (":Account", ":Acount", "line 7: business.class: my_model.py has no class Acount; it has Account"),
        (":Account", ":np", "not a subclass of nestedscr.Business"),
        (":Account", "", "line 7: business.class: expected a file and a class"),
        ("my_model.py", "other.py", "line 7: business.class: there is no file"),
        ("my_model.py", "no.such", "no module no is installed"),
    ],
)
def test_a_fault_in_the_config_has_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(RunConfig, project(tmp_path, config=CONFIG.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    term: int", "    term: int\n    summary: str = ''", "'summary' of Account would hide Business"),
        ("    term: int", "    term: int\n    curve_years: int = 3", "override curve_years with a property"),
        ("    term: int", "", "add the field `term: int`"),
        ("    term: int", "    term: int\n    def __init__(self, **given): self.term = 3", "out __init__"),
        ("*= market.equity_growth", "*= market.rate", "the market has no 'rate'; it has year, equity_growth"),
        ("    term: int", "    term: int\n    rates: np.ndarray", r"'rates' of Account .*`list\[float\]`"),
        ("premium: float", "premium: np.typing.NDArray[np.float64] | None", r"'premium' .*`list\[float\]`"),
        ("premium: float", "premium: np.random.Generator", "'premium' of Account .* InputFile"),
        ('state["account"] *=', 'state["account"] |= True; _ =', "The state holds floats"),
        ('paid = state["account"]', 'paid = ~state["account"]', "The state holds floats"),
        ('state["assets"] -= paid', 'state["assets"][state["account"]] = 0', "The state holds floats"),
        ("def step", "def stop", "Account lacks step"),
        ('"assets": 1.1', '"asets": 1.1', "Account.start in year 0: the state needs 'assets'"),
        ("1.1 * self.premium", "np.ones(2)", "'assets' must be one total"),
        ("1.1 * self.premium", "np.nan", "'assets' is NaN"),
        ("import numpy as np", "import numpy as np)", r'(?s)my_model.py", line 1.*SyntaxError'),
        ("import numpy as np", "raise SystemExit(0)", "SystemExit"),
    ],
)
def test_a_fault_in_the_class_is_bad_input(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        scr(project(tmp_path, ACCOUNT.replace(old, new)), tmp_path)


def test_an_array_field_is_explained_when_an_instance_is_made():
    class Arrays(Careful):
        rates: np.ndarray

    with pytest.raises(InputError, match=r"'rates' of Arrays .*`list\[float\]`"):
        Arrays(rates=np.ones(2))


def test_a_rate_without_its_percent_sign_is_caught_as_in_a_built_in():
    def example(**values):
        overrides = {f"business.parameters.{name}": value for name, value in values.items()}
        return load(RunConfig, ROOT / "configs/own-model.yaml", overrides)

    with pytest.raises(InputError, match=r"parameters\.guarantee: 1\.5 is 150%.* write 1\.5% or 0\.015"):
        example(guarantee=1.5)
    with pytest.raises(InputError, match=r"parameters\.participation: 90 is 9000%"):
        example(participation=90)
    assert example(guarantee="1.5%").config.business.own.guarantee == 0.015
    (doubt,) = doubts(
        load(RunConfig, ROOT / "configs/own-model.yaml", ["business.parameters.guarantee=0.25"])
    )
    assert "0.25 is read as 25% a year" in doubt


@pytest.mark.parametrize(
    ("old", "new", "line", "code"),
    [
        ("import numpy as np", "np = 1 / 0", 1, 2),
        ("1.1 * self.premium", "1 / 0", 10, 2),
        ("1.01", "1 / (market.year - 2)", 14, 2),
        ("1.01", "1 / (state['assets'].size < 5000)", 14, 1),
    ],
    ids=["at import", "in start", "in the trial", "mid-run"],
)
def test_an_exception_shows_the_users_frames_and_not_ours(tmp_path, old, new, line, code):
    result = invoke("run", project(tmp_path, ACCOUNT.replace(old, new)), "--out", tmp_path / "runs")
    assert result.exit_code == code
    assert f'my_model.py", line {line}' in result.stderr
    assert "ZeroDivisionError" in result.stderr
    assert result.stderr.count('File "') == 1


class Careless(Business):
    term: int = 3

    def start(self, market):
        return {"assets": 100, "paid": 0, "a": 1, "b": True, "rows": [1, 2], "growth": 1}

    def step(self, state, market):
        growth = market.equity_growth
        growth -= 1
        state["growth"] = market.equity_growth
        state["a"] = state["b"] = np.ones(growth.size, dtype=int)
        state["a"] *= 1.5
        state["rows"] = np.broadcast_to(state["a"] + state["b"], (2, growth.size))
        state["rows"][0] *= 2
        state.update(b=2)
        state["paid"] = state["rows"].sum(axis=0) * state["growth"]
        state["assets"] = state["assets"] * (1 + growth) - state["paid"]
        return Flows(state["paid"], 0)


class Careful(Business):
    term: int = 3

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        paid = 7.5 * market.equity_growth
        state["assets"] = state["assets"] * market.equity_growth - paid
        return Flows(paid, 0.0)


def test_careless_numpy_code_gives_what_it_means():
    careless, careful = (estimate(projection(kind())) for kind in (Careless, Careful))
    assert careless.scr == pytest.approx(careful.scr, rel=1e-12)
    assert np.array_equal(careless.tables["scenarios"]["equity"], careful.tables["scenarios"]["equity"])
    year = projection(Careless()).first_year(np.zeros((1, 5), np.float32))
    arrays = [*year.state.values(), year.flows.policyholders, year.market.equity_growth]
    assert all(each.dtype == float and each.flags.carray and each.shape[-1] == 5 for each in arrays)
    assert sum(np.shares_memory(one, other) for one in arrays for other in arrays) == len(arrays)


class Complete(Careful):
    scale: float = 1
    earned_premiums: float = 12

    @property
    def curve_years(self):
        return 9

    def mark_to_market(self, state, market):
        state["assets"] = state["assets"] * market.equity_growth

    def under_stress(self, stress, policies):
        return self.model_copy(update={"scale": stress.factor}) if stress.risk == "lapse" else None

    def state_totals(self, state):
        return {"twice": 2 * state["assets"], "one": 1}


def test_optional_methods_are_the_classs_own():
    model = projection(Complete(), Shock({"equity": -0.4}))
    business = model.business
    assert (model.assets, business.curve_years, business.earned_premiums) == (60, 9, 12)
    assert list(model.describe(np.zeros((1, 2), np.float32)).totals) == ["twice", "one"]
    stressed = business.under_stress(LifeStress("lapse", 1.5), None)
    assert (type(stressed), stressed.own.scale, business.own.scale) == (PythonBusiness, 1.5, 1)
    assert business.under_stress(LifeStress("expense"), None) is None
    with pytest.raises(NotImplementedError):
        projection(Careful(), Shock())


def test_methods_that_only_look_at_the_state_cannot_change_it():
    class Meddling(Careful):
        def state_totals(self, state):
            state["assets"] /= 1000
            return {"thousands": state["assets"]}

        def workings(self, state, year):
            return self.state_totals(state)

    business, state = projection(Meddling()).business, {"assets": np.full(2, 100.0)}
    assert business.state_totals(state)["thousands"].tolist() == [0.1, 0.1]
    assert business.workings(state, 1)["thousands"].tolist() == [0.1, 0.1]
    assert state["assets"].tolist() == [100, 100]


@pytest.mark.filterwarnings("error")
def test_optional_figures_are_fields_or_properties_and_have_defaults():
    class Linked(Careful):
        unit_linked: bool = True
        policy_ids: tuple[int, ...] = (7, 8)

        @property
        def last_years_expenses(self):
            return 2 * self.term

    def figures(own):
        business = projection(own).business
        return (
            business.unit_linked,
            business.earned_premiums,
            business.last_years_expenses,
            business.policy_ids,
        )

    assert figures(Careful()) == (False, 0, 0, ())
    assert figures(Linked()) == (True, 0, 6, ("7", "8"))
    assert BASE.projection(premium=25).business.earned_premiums == 25


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        (property(lambda self: self.premum), "no attribute 'premum'"),
        (property(lambda self: -1), "at least 0, not -1"),
        (lambda self: 5, "must be a real number .* not method"),
    ],
)
def test_a_faulty_optional_figure_does_not_become_the_default(figure, message):
    class Faulty(Careful):
        earned_premiums = figure

    with pytest.raises(InputError, match=f"(?s)Faulty.earned_premiums: .*{message}"):
        _ = projection(Faulty()).business.earned_premiums


def test_the_wrapper_passes_on_every_name_of_business():
    public = {name for name in vars(Business) if not name.startswith(("_", "model_"))}
    assert public <= vars(PythonBusiness).keys()


def test_an_unfinished_step_is_an_error_and_not_a_missing_option():
    class Unfinished(Careful):
        def step(self, state, market):
            raise NotImplementedError

    with pytest.raises(RunError, match=r"Unfinished\.step in year 1"):
        estimate(projection(Unfinished()))


MODERN = """\
from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numba
from pydantic import BaseModel, PrivateAttr

from nestedscr import Business, Flows
from rules import floor


@dataclass(frozen=True)
class Terms:
    share: float = 0.5


class Fund(BaseModel):
    names: frozenset[str] = frozenset("abcdefg")


@numba.njit(nogil=True, cache=True)
def grow(assets, growth):
    for i in range(assets.size):
        assets[i] *= growth[i]


class Account(Business):
    premium: float
    term: int
    terms: Terms = Terms()
    fund: Fund = Fund()
    _floor = PrivateAttr(default_factory=lambda: floor)

    @cached_property
    def paid(self):
        return lambda growth: self.terms.share * self._floor(growth)

    def start(self, market):
        return {"assets": self.premium}

    def step(self, state, market):
        grow(state["assets"], market.equity_growth)
        paid = self.paid(market.equity_growth)
        state["assets"] -= paid
        return Flows(paid, 0)
"""
RULES = "import numba, numpy as np\n@numba.njit\ndef floor(growth):\n    return np.maximum(growth, 1)\n"
WORKER = """\
import pickle, sys, numpy as np
model = pickle.load(sys.stdin.buffer)
print(model.describe(np.zeros((1, 1), np.float32)).known.tolist(), pickle.dumps(model.business).hex())
"""


def test_a_pickle_carries_its_source_and_is_the_same_every_time(tmp_path):
    config = load(RunConfig, project(tmp_path / "mine", MODERN, rules=RULES)).config
    model, before = Projection(config.market, config.business), pickle.dumps(config.business)
    known = model.describe(np.zeros((1, 1), np.float32)).known.tolist()
    elsewhere = project(tmp_path / "other", MODERN, CONFIG + "    terms: {share: 0.5}\n", rules=RULES)
    assert pickle.dumps(config.business) == pickle.dumps(load(RunConfig, elsewhere).config.business) == before
    shutil.rmtree(tmp_path / "mine")
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output(
        [sys.executable, "-c", WORKER], input=pickle.dumps(model), env=environment
    )
    there, again = output.decode().split()
    assert (json.loads(there), again) == (known, before.hex())
