"""Configs: YAML in, validated parameters out, with errors that name the file, line and key."""
