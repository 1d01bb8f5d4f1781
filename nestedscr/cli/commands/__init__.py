"""A module here is a command: its name, and its function `command`."""
