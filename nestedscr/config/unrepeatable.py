"""Refuses the config of a stored run that it would not repeat."""

from pathlib import Path

from nestedscr.cautions.record import accepted, raised
from nestedscr.errors import InputError
from nestedscr.store.files import sha256
from nestedscr.store.manifest import CONFIG, Manifest, read_manifest

UNREPEATABLE = "config.yaml cannot repeat or resume this run"


def refuse_unrepeatable(file: Path) -> None:
    """Once edited, the file is its editor's own config, and no longer claims to be the run's."""
    if file.name != CONFIG:
        return
    try:
        manifest = read_manifest(file.parent)
    except InputError:
        return
    warning = unrepeatable_warning(manifest)
    if warning and manifest["outputs"].get(CONFIG) == sha256(file):
        raise InputError(f"{file.parent}: {warning}. Run the original config, or correct this one")


def unrepeatable_warning(manifest: Manifest) -> str | None:
    """Accepting this warning does not make the run repeatable. Older runs have it without a code."""
    warnings = (*raised(manifest), *accepted(manifest))
    return next((warning for warning in warnings if warning.startswith(UNREPEATABLE)), None)
