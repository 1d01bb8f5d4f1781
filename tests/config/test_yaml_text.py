import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestedscr.config.yaml_text import dump_yaml, parse_yaml
from nestedscr.errors import InputError


def read(text):
    return parse_yaml(text, "c.yaml").plain()


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("010", 10),
        ("1e5", 100_000),
        ("100_000", 100_000),
        ("3.5%", 0.035),
        ("\u22120.5\u202f%", -0.005),
        ("18446744073709551615", 2**64 - 1),
        ("1:30", "1:30"),
        ("2025-12-31", "2025-12-31"),
        ("0x10", "0x10"),
        (".nan", ".nan"),
        ("NO", "NO"),
        ("on", "on"),
        ("TRUE", True),
        ("'12'", "12"),
        ("!!str 12", "12"),
        ("~", None),
        ("", None),
    ],
)
def test_scalars_mean_what_their_typist_meant(typed, value):
    found = read(f"key: {typed}")["key"]
    assert (found, type(found)) == (value, type(value))


def test_anchors_merges_and_pasted_spaces():
    text = "---\na: &a {x: 1, y: 2}\nb:\n\u00a0\u00a0<<: *a\n  y:\u00a03\n---\n"
    assert read(text) == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: a: repeated key; it is already given at c.yaml, line 1"),
        ("a: {1: x,\n 1.0: y}", "line 2: a.1.0: repeated key"),
        ("a:\n\tb: 1", "line 2: .*spaces, not tabs"),
        ('a: "C:\\data\\x.csv"', "line 1: .*single quotes"),
        ("a: *.xlsx", "line 1: .*in quotes"),
        ("a: [1, 2\nb: 3", "line 2: .*starts on line 1"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: !!python/name:len x", "line 1: the tag"),
        ("a: &a [*a]", "line 1: .*no finished &anchor"),
        ("a: 1\nb: \x07", "line 2: holds a control character"),
        ("{[1]: 2}", "a key must be a word or a number"),
        ("a: " + "[" * 100_000, "nested more than 30 deep"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_yaml_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_aliases_count_at_their_full_size_and_depth():
    wide = "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else '1'] * 10)}]\n" for n in range(12))
    with pytest.raises(InputError, match="line 6: more than 500,000"):
        read(wide)
    deep = "".join(f"a{n}: &a{n} [{f'*a{n - 1}' if n else '1'}]\n" for n in range(2000))
    with pytest.raises(InputError, match="nested more than 30 deep"):
        read(deep)


TRICKY = st.sampled_from(["1.10", "1e5", "3%", "null", "True", "", " a", "010", "a: b", "a,\u00a0b", "x\ny"])
SCALARS = st.one_of(
    st.text(), TRICKY, st.integers(0, 2**64), st.floats(-1e15, 1e15), st.booleans(), st.none()
)


@given(
    st.dictionaries(st.one_of(TRICKY, st.integers(0, 99), st.floats(0, 99)), st.lists(SCALARS, max_size=4))
)
def test_what_is_dumped_reads_back(data):
    assert read(dump_yaml(data)) == data
