"""What release 0.1.0 offers, as that release itself wrote it down. Never make these files again.

- `interface.txt` has a line for each of its config keys, commands, flags, exports and their members.
- `runs/` has a small stored run of each kind.
- `printed.json` has what `show --json` printed for each of those runs, and the output of other commands.

A later release adds files of its own beside these.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
