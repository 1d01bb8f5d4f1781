"""Refuses the config of a stored run that it would not repeat."""

from pathlib import Path

from nestedscr.errors import InputError
from nestedscr.store.files import sha256
from nestedscr.store.manifest import CONFIG, read_manifest

UNREPEATABLE = "config.yaml cannot repeat or resume this run"


def refuse_unrepeatable(file: Path) -> None:
    """Once edited, the file is its editor's own config, and no longer claims to be the run's."""
    if file.name != CONFIG:
        return
    try:
        manifest = read_manifest(file.parent)
    except InputError:
        return
    for warning in manifest["warnings"]:
        if warning.startswith(UNREPEATABLE) and manifest["outputs"].get(CONFIG) == sha256(file):
            raise InputError(f"{file.parent}: {warning}. Run the original config, or correct this one")
