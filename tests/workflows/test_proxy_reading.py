"""How `proxy` pairs another system's results with their scenarios, and what it refuses."""

import pytest

from tests.proxy_files import read_csv, run
from tests.running import invoke, write, write_config

SCENARIOS = "scenario,a,b\n1,0.5,1\n2,1.5,0\n3,2.5,4\n4,-1,2\n5,0,-3\n"
RESULTS = "scenario,own_funds\n1,10\n2,13\n3,11\n4,6\n5,13\n"
"""They are 10 + 2a - b."""
FILES = {"scenarios": "in.csv", "results": "out.csv"}
ONE_TABLE = "a,b,own funds\n0.5,1,10\n1.5,0,13\n2.5,4,11\n-1,2,6\n0,-3,13\n"


def config(folder, scenarios=SCENARIOS, results=RESULTS, /, **keys):
    write(folder, scenarios, "in.csv")
    write(folder, results, "out.csv")
    return {"fitting": FILES | keys, "basis": ["a", "b"]}


def refusal(folder, given):
    result = invoke("proxy", write_config(folder, given), "--out", folder / "runs")
    assert result.exit_code == 2
    assert not (folder / "runs").exists()
    return " ".join(result.stderr.split())


@pytest.mark.parametrize(
    ("scenarios", "results", "keys"),
    [
        (SCENARIOS, "Stress,o1\n5,13\n3,11\n1,10\n4,6\n2,13\n", {}),
        (
            SCENARIOS,
            "\ufeffID;Own Funds (EUR)\r\n005;13,0\r\n003;11,0\r\n001;10,0\r\n004;6,0\r\n002;13,0\r\n",
            {},
        ),
        (SCENARIOS, "scenario,a,pvfp\n2.0,1.5,13\n1.0,0.5,10\n3.0,2.5,11\n4.0,-1,6\n5.0,0,13\n", {}),
        (SCENARIOS, "pvfp\n10\n13\n11\n6\n13\n", {"match": "position"}),
        (
            SCENARIOS,
            "run,bel,nav\n2,1,13\n1,2,10\n3,3,11\n4,4,6\n5,5,13\n",
            {"results": {"file": "out.csv", "key_column": "run", "value_column": "C"}},
        ),
        (ONE_TABLE, "", {"results": "in.csv"}),
    ],
    ids=["shuffled", "from a spreadsheet", "with its inputs", "by position", "named columns", "one table"],
)
def test_results_find_their_scenarios(tmp_path, scenarios, results, keys):
    stored = run(tmp_path, config(tmp_path, scenarios, results, **keys))
    table = read_csv(stored.folder / "proxy.csv")
    assert table["term"].tolist() == ["1", "a", "b"]
    assert table["coefficient"] == pytest.approx([10, 2, -1])
    assert (table["fitted_low"].tolist(), table["fitted_high"].tolist()) == ([1, -1, -3], [1, 2.5, 4])


@pytest.mark.parametrize(
    ("scenarios", "results", "message"),
    [
        (SCENARIOS, RESULTS.replace("2,13\n", "").replace("4,6\n", ""), "that out.csv lacks: 2, 4"),
        (SCENARIOS, RESULTS + "9,1\n", "keys in out.csv that in.csv lacks: 9"),
        (SCENARIOS, RESULTS + "3,11\n01,10\n", "these keys are repeated: 1, 3"),
        (SCENARIOS + "5,1,1\n", RESULTS, "in.csv, column A ('scenario'): row 6 has '5', row 7 has '5'"),
        (SCENARIOS, RESULTS.replace("3,11", ",11"), "row 4 is empty; every row needs a key"),
        (SCENARIOS, "pvfp\n10\n13\n11\n6\n13\n", "out.csv has no column 'scenario'"),
        (SCENARIOS, RESULTS.replace("3,11", "3,#N/A"), "row 4 has '#N/A'; expected a number"),
        (SCENARIOS, RESULTS.replace("5,13", "5,"), "row 6 is empty"),
        (SCENARIOS.replace("2.5", ""), RESULTS, "column B ('a'): row 4 is empty"),
        (SCENARIOS, RESULTS.replace("own_funds", "Loss"), "holds a loss or a liability"),
        (SCENARIOS, RESULTS.replace("scenario,own_funds", "Szenario,Verlust"), "a loss or a liability"),
        (SCENARIOS, RESULTS.replace("scenario", "Lauf"), "`key_column: NAME`"),
        (SCENARIOS, RESULTS.replace("3,11", "Average,11"), "that out.csv lacks: 3"),
        (SCENARIOS, "scenario,x,y\n1,1,1\n2,1,3\n3,1,1\n4,2,6\n5,1,3\n", "`value_column`"),
        (SCENARIOS, "scenario,a,pvfp\n1,2.5,10\n2,1.5,13\n3,0.5,11\n4,-1,6\n5,0,13\n", "has another value"),
        (SCENARIOS.replace(",b", ",c"), RESULTS, "unknown name 'b'. A term can use the names a, c"),
    ],
)
def test_faulty_files_are_refused_with_their_place(tmp_path, scenarios, results, message):
    assert message in refusal(tmp_path, config(tmp_path, scenarios, results))


def warnings_of_fit(folder, scenarios, results, /, **keys):
    """The run's warnings, once its proxy is seen to be the right one."""
    stored = run(folder, config(folder, scenarios, results, **keys))
    assert stored.figures("proxy")["fitting"]["factors"] == ["a", "b"]
    assert read_csv(stored.folder / "proxy.csv")["coefficient"] == pytest.approx([10, 2, -1])
    return stored.warnings


def keyed(text, *keys):
    header, *rows = text.splitlines()
    return "\n".join([header, *(key + row[1:] for key, row in zip(keys, rows, strict=True))]) + "\n"


def indexed(text, heading=""):
    """As pandas writes a data frame."""
    header, *rows = text.splitlines()
    return "\n".join([f"{heading},{header}", *(f"{at},{row}" for at, row in enumerate(rows))]) + "\n"


@pytest.mark.parametrize("form", ["1,000", "1.000", "1 000", "1\u00a0000", "1'000", "1,000.00", "1.000,00"])
def test_keys_may_have_their_thousands_grouped(tmp_path, form):
    keys = (1, 999, 1000, 2000, 1_234_567)
    marks = str.maketrans(",.", form[1] + form[-3])
    shown = [format(key, ",.2f" if len(form) > 5 else ",").translate(marks) for key in keys]
    plain, results = map(str, keys), keyed(RESULTS.replace(",", ";"), *shown)
    assert not warnings_of_fit(tmp_path, keyed(SCENARIOS, *plain), results)


def test_the_scenarios_settle_what_a_key_such_as_1_000_is(tmp_path):
    results = keyed(RESULTS, *(f"{key}.000" for key in range(1, 6)))
    assert not warnings_of_fit(tmp_path, SCENARIOS, results)
    assert not warnings_of_fit(tmp_path, keyed(SCENARIOS, *(f"{key}000" for key in range(1, 6))), results)
    labels = "1", "1.000", "1,000", "1000", "1.5"
    assert not warnings_of_fit(
        tmp_path, *(keyed(text, *(f'"{key}"' for key in labels)) for text in (SCENARIOS, RESULTS))
    )


def test_only_the_key_that_is_missing_is_listed_among_grouped_ones(tmp_path):
    scenarios = keyed(SCENARIOS, "1001", "1002", "1003", "1004", "1005")
    results = keyed(RESULTS, "1.001", "1.002", "1.003", "1.004", "1.006")
    message = refusal(tmp_path, config(tmp_path, scenarios, results))
    assert "out.csv lacks: 1005; keys in out.csv that in.csv lacks: 1.006" in message


@pytest.mark.parametrize("keys", ["12345", "vwxyz"])
@pytest.mark.parametrize(
    "rows", ["Average,10.6", "Moyenne :,10.6", "Total,53", "Total général,53", "Mittelwert,", "Min,6\nMax,13"]
)
def test_rows_that_sum_up_the_results_are_left_out_and_named(tmp_path, keys, rows):
    (warning,) = warnings_of_fit(tmp_path, keyed(SCENARIOS, *keys), keyed(RESULTS, *keys) + rows)
    assert warning.startswith("out.csv: ")
    assert f"({rows.partition(',')[0]!r}" in warning


def test_a_scenario_that_is_named_like_a_summary_is_kept_and_named(tmp_path):
    keys = "low", "high", "up", "down", "Average"
    warning, _ = warnings_of_fit(tmp_path, keyed(SCENARIOS, *keys), keyed(RESULTS, *keys))
    assert "row 6 has 'Average'; that may sum up other rows, but is taken as a scenario" in warning


@pytest.mark.parametrize("outer", [SCENARIOS, keyed(SCENARIOS, *[""] * 5).removeprefix("scenario")])
def test_a_summary_under_outer_scenarios_is_not_one_of_them(tmp_path, outer):
    write(tmp_path, outer + "Average,0.7,0.8\n", "outer.csv")
    stored = run(tmp_path, config(tmp_path) | {"outer": "outer.csv"})
    assert stored.figures("proxy")["outer"]["scenarios"] == 5
    assert "outer.csv: left out row 7 ('Average')" in stored.warnings[0]


@pytest.mark.parametrize("heading", ["", "Unnamed: 0", "index"])
def test_a_data_frames_index_is_neither_a_factor_nor_a_result(tmp_path, heading):
    results = indexed(RESULTS.replace("own_funds", "nav"), heading)
    assert not warnings_of_fit(tmp_path, indexed(SCENARIOS, heading), results)
    assert not warnings_of_fit(tmp_path, indexed(ONE_TABLE, heading), "", results="in.csv")
    (warning,) = warnings_of_fit(tmp_path, SCENARIOS, indexed(RESULTS + "mean,10.6", heading))
    assert "row 7 ('mean')" in warning


def test_an_index_is_the_key_only_if_the_config_says_so(tmp_path):
    results = RESULTS.replace("scenario", "")
    message = refusal(tmp_path, config(tmp_path, SCENARIOS, results))
    assert "`key_column: A`" in message and "`match: position`" in message
    assert not warnings_of_fit(tmp_path, SCENARIOS, results, results={"file": "out.csv", "key_column": "A"})


@pytest.mark.parametrize(
    "header", ["Szenario,Eigenmittel", "Scénario,Fonds propres", "Szenario-Nr.,Ergebnis"]
)
def test_headings_may_be_in_another_language(tmp_path, header):
    assert not warnings_of_fit(tmp_path, SCENARIOS, RESULTS.replace("scenario,own_funds", header))


def test_a_column_that_is_not_taken_as_a_factor_is_named(tmp_path):
    scenarios = SCENARIOS.replace("\n", ",\n").replace("b,", "b,lapses")
    (warning,) = run(tmp_path, config(tmp_path, scenarios)).warnings
    assert "not taken as risk factors: D ('lapses')" in warning
    assert not run(tmp_path, config(tmp_path, scenarios, factor_columns=["a", "b"])).warnings


def test_a_constant_proxy_is_flagged_and_can_be_read_back(tmp_path):
    results = "scenario,own_funds\n" + "".join(f"{key},7\n" for key in range(1, 6))
    fitted = run(tmp_path, config(tmp_path, SCENARIOS, results) | {"basis": "auto"}, export=True)
    assert "The proxy is a constant" in fitted.warnings[0]
    stored = run(tmp_path, {"proxy": "proxy.csv", "outer": "out.csv"})
    assert read_csv(stored.folder / "outer_values.csv")["own_funds"].tolist() == [7] * 5


def test_rows_of_unequal_number_are_not_matched_by_position(tmp_path):
    given = config(tmp_path, SCENARIOS, "pvfp\n10\n13\n11\n6\n", match="position")
    assert "in.csv has 5 rows and out.csv has 4" in refusal(tmp_path, given)


def test_the_result_cannot_be_its_own_factor(tmp_path):
    given = config(tmp_path, ONE_TABLE, results="in.csv", factor_columns=["a", "b", "own funds"])
    assert "both a factor and the result" in refusal(tmp_path, given)


@pytest.mark.parametrize(
    ("outer", "message"),
    [
        ("scenario,a\n1,0\n2,1\n", "has no column for b, which the proxy uses"),
        ("scenario,a,b,Weight\n1,0,0,0.7\n2,1,1,0.3\n", "must be equally likely"),
    ],
)
def test_unfit_outer_scenarios_are_refused(tmp_path, outer, message):
    write(tmp_path, outer, "outer.csv")
    assert message in refusal(tmp_path, config(tmp_path) | {"outer": "outer.csv"})


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("term,coefficient\n1,2\na^,3\n", "terms.csv, row 3: in the term 'a^', at position 3"),
        ("term,coefficient\n1,2\nlog(a),3\n", "'log(a)' is undefined where a is -1"),
        ("term,coefficient\n1,2\na,3\nA,4\n", "needs a column for each of a, A"),
        ("term,weight\n1,2\na,3\n", "needs the columns `term` and `coefficient`"),
    ],
)
def test_a_faulty_stored_proxy_is_refused(tmp_path, terms, message):
    write(tmp_path, terms, "terms.csv")
    write(tmp_path, SCENARIOS.replace("5,0,", "5,1,"), "in.csv")
    assert message in refusal(tmp_path, {"proxy": "terms.csv", "outer": "in.csv"})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"seed": 1}, "give `market` or `factors`"),
        ({"factors": {"a": [1, 0]}}, "the range must rise"),
        ({"factors": {"a": [0, 1]}, "correlations": [["a", "b", 0.5]]}, "two of the factors: a"),
        ({"factors": {"a": [0, 1]}, "tail": FILES}, "there is no proxy to test"),
        ({"fitting": FILES, "validation": FILES}, "a test needs scenarios of its own"),
        ({"fitting": FILES, "proxy": "in.csv"}, "either `fitting` or `proxy`"),
        ({"fitting": FILES, "basis": ["a", "b", "a*b", "a^2"]}, "at least 6 scenarios, but there are 5"),
    ],
)
def test_a_config_whose_parts_do_not_fit_is_refused(tmp_path, given, message):
    config(tmp_path)
    assert message in refusal(tmp_path, given)


@pytest.mark.parametrize(
    "name",
    [
        "BestEstimateLiability",
        "Technical provisions",
        "TotalLoss",
        "TOTALLOSS",
        "BELTotal",
        "Deckungsrückstellung",
    ],
)
def test_a_liability_is_no_result_however_its_words_are_joined(tmp_path, name):
    results = RESULTS.replace("own_funds", name)
    assert "a loss or a liability" in refusal(tmp_path, config(tmp_path, SCENARIOS, results))


@pytest.mark.parametrize("name", ["o1", "Wert", "DeltaOwnFunds"])
def test_a_result_taken_for_want_of_another_column_is_pointed_out(tmp_path, name):
    results = RESULTS.replace("own_funds", name)
    (warning,) = warnings_of_fit(tmp_path, SCENARIOS, results)
    assert f"column B ('{name}') was taken as own funds" in warning and "`value_column`" in warning
    named = {"file": "out.csv", "value_column": name}
    assert not warnings_of_fit(tmp_path, SCENARIOS, results, results=named)


@pytest.mark.parametrize("name", ["BasicOwnFundsEUR", "NAV_t1"])
def test_a_result_whose_name_says_own_funds_needs_no_warning(tmp_path, name):
    assert not warnings_of_fit(tmp_path, SCENARIOS, RESULTS.replace("own_funds", name))


def test_a_summary_among_the_scenarios_is_refused_or_pointed_out(tmp_path):
    def files(key):
        return [keyed(text, "v", "w", key, "y", "z") for text in (SCENARIOS, RESULTS)]

    assert "row 4 has 'Subtotal'" in refusal(tmp_path, config(tmp_path, *files("Subtotal")))
    assert "row 4 has 'Average'; that may sum up" in warnings_of_fit(tmp_path, *files("Average"))[0]


def test_statistics_under_a_total_are_left_out_with_it(tmp_path):
    results = keyed(RESULTS, *"vwxyz") + "Total,53\nAverage,10.6\n"
    (warning,) = warnings_of_fit(tmp_path, keyed(SCENARIOS, *"vwxyz"), results)
    assert "left out rows 7 to 8" in warning


def test_a_factor_with_a_percent_sign_in_only_some_rows_is_pointed_out(tmp_path):
    (warning,) = warnings_of_fit(tmp_path, SCENARIOS.replace("0.5", "50%"), RESULTS)
    assert "row 3 has '1.5'" in warning and "other rows have a percent sign" in warning
