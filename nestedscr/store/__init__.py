"""Run folders: writing them safely, opening them, and comparing them."""
