import pytest

from nestedscr.errors import InputError
from nestedscr.inputs.text import read_text

TEXT = "name: Août €\nseed: 1\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_an_encoding_can_be_stated(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode("mac_roman"))
    assert read_text(tmp_path / "a", encoding="mac_roman") == TEXT


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"x" * 2001, {"max_bytes": 2000}, "larger than the limit"),
        (b"a\n\x81\xff", {}, "line 2: this is not text"),
        (b"abcdefgh\0\0ijkl", {}, "not a text file"),
        (b"a", {"encoding": "klingon"}, "not a text encoding"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, content, options, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", **options)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        read_text(tmp_path / "absent")
