"""A user's class reads policies and life tables as the built-in products do."""

import datetime
import re
import shutil
from typing import Literal

import pytest
import yaml
from numpy.testing import assert_allclose

import nestedscr
from nestedscr import Amount, InputError, Mortality, Policy, Rate, read_policies
from nestedscr.business.rows.section import RowFile
from tests.book_cases import MAKEHAM
from tests.manual import PAGES
from tests.running import write


def from_the_manual(name):
    page = PAGES["docs/models/python.md"].read_text("utf-8")
    return re.search(rf"cat > {name} <<'(\w+)'\n(.*?)^\1", page, re.S | re.M)[2]


def test_the_manuals_class_is_the_built_in_annuity_and_its_run_keeps_its_files(tmp_path):
    work = tmp_path / "work"
    for name in ("pensions.py", "pensioners.csv"):
        write(work, from_the_manual(name), name)
    write(
        work, "age,m,f\n" + "".join(f"{age},{age / 4000},{age / 5000}\n" for age in range(60, 100)), "q.csv"
    )
    write(work, "age,rate\n60,2%\n61,1%\n", "scale.csv")
    config = yaml.safe_load(from_the_manual("pensions.yaml"))
    own = config["business"]["parameters"]
    own["policies"]["columns"]["sex"] = "female"
    scale = {"file": "scale.csv", "base_year": 2020, "compounding": "annual"}
    own["mortality"] = {
        "file": "q.csv",
        "male": {"column": "m"},
        "female": {"column": "f"},
        "improvement": scale,
    }
    config["market"]["risks"] = {"longevity": {"model": "mortality_trend", "normal": "1%"}}
    config["estimators"] = [{"method": "nested", "outer": 1000, "inner": 2, "time_zero": 1000}]
    config |= {"allocation": False, "capital": None}
    columns = {
        "birth_date": "Date of birth",
        "amount": "Yearly pension",
        "term": 15,
        "sex": "female",
        "kind": "annuity",
    }
    built_in = {
        "model": "non_profit",
        "assets": {"holdings": [{"kind": "cash", "market_value": own["cash"]}]},
        "mortality": own["mortality"],
        "policies": {"file": "pensioners.csv", "columns": columns},
    }

    def run(config):
        return nestedscr.run(config, tmp_path / "runs", workers=1)

    stored = run(write(work, yaml.safe_dump(config), "own.yaml"))
    twin = run(write(work, yaml.safe_dump(config | {"business": built_in}), "built-in.yaml"))
    assert stored.rows[0]["scr"] == pytest.approx(twin.rows[0]["scr"], rel=1e-6)
    shutil.rmtree(work)
    kept = {file.name for file in (stored.folder / "inputs").iterdir()}
    assert kept >= {"pensions.py", "pensioners.csv", "q.csv", "scale.csv"}
    assert run(stored.folder / "config.yaml").rows[0]["scr"] == stored.rows[0]["scr"]


class Saver(Policy):
    fund: Amount
    charge: Rate = 0.01
    plan: Literal["basic", "plus"] = "basic"
    is_smoker: bool = False
    review: datetime.date | None = None


SAVERS = (
    "age,term,count,fund,charge,plan,is_smoker,review\n60,5,2,300,2%,plus,ja,31.03.2027\n45,9,5,75,,,nein,\n"
)


def book_of(folder, text, **keys):
    return read_policies(RowFile(file=write(folder, text, "b.csv"), **keys), Saver, Mortality(**MAKEHAM))


def test_own_keys_are_read_by_their_types(tmp_path):
    book = book_of(tmp_path, SAVERS, columns={"fund": {"column": "fund", "total": True}})
    assert [book.column(key).tolist() for key in ("fund", "charge", "plan", "is_smoker", "review")] == [
        [150, 15],
        [0.02, 0.01],
        ["plus", "basic"],
        [1, 0],
        [datetime.date(2027, 3, 31), None],
    ]
    assert_allclose(book.death_rates[book.life[0], :5], Mortality(**MAKEHAM).death_rates(60, 5))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("plus", "gold", "row 2 has 'gold'; expected 'basic' or 'plus'"), (",75,", ",-75,", "row 3 has '-75'")],
)
def test_own_keys_are_checked_by_their_rules(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        book_of(tmp_path, SAVERS.replace(old, new))
