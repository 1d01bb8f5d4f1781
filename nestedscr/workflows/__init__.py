"""The work behind each command: a config in, a run folder out."""
