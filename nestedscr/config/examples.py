"""The commented configs that ship with the package."""

import re
from pathlib import Path

from nestedscr.errors import InputError

DEFAULT_EXAMPLE = "base"

_GROUPS = {
    "A first SCR": ("base", "written-put", "hull-white", "methods"),
    "A company and its risks": ("insurer", "risks", "capital", "calibration"),
    "Products": ("savings-fund", "variable-annuity", "annuity-book"),
    "What if": ("stress", "monitor", "sensitivities", "annuity-sensitivities"),
    "Your own model": ("own-model", "proxy"),
}


def examples_folder() -> Path:
    """A wheel holds a copy of the checkout's configs/ folder."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "configs"


def examples() -> dict[str, str]:
    """Each example's name and the first sentence of its opening comment."""
    found = {}
    for path in sorted(examples_folder().glob("*.yaml")):
        comment = re.match(r"(?:# .*\n)*", path.read_text(encoding="utf-8"))
        words = " ".join(line[2:] for line in (comment[0] if comment else "").splitlines())
        found[path.stem] = words.split(". ")[0].rstrip(".")
    return found


def grouped_examples() -> dict[str, dict[str, str]]:
    """The examples under their headings. Any that no group names come last."""
    left = examples()
    groups = {title: {name: left.pop(name) for name in names} for title, names in _GROUPS.items()}
    return groups | ({"Others": left} if left else {})


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy an example, and the files that it names, into `folder`. Nothing is overwritten."""
    source = examples_folder()
    name = name.removesuffix(".yaml")
    if name not in examples():
        raise InputError(f"there is no example {name!r}; expected one of: {', '.join(examples())}")
    config = source / f"{name}.yaml"
    words = set(re.findall(r"[\w./-]+", config.read_text(encoding="utf-8")))
    others = (path for path in sorted(source.rglob("*")) if path.is_file() and path.suffix != ".yaml")
    files = [config, *(path for path in others if path.relative_to(source).as_posix() in words)]
    contents = {folder / path.relative_to(source): path.read_bytes() for path in files}
    try:
        for target, content in contents.items():
            if target.exists() and (target.suffix == ".yaml" or target.read_bytes() != content):
                raise InputError(
                    f"{target} exists and was left as it is; move it, or choose a folder with --out"
                )
        for target, content in contents.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or folder}: {error.strerror}") from None
    return list(contents)
