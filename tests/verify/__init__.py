"""The long statistical checks behind `make verify`."""
