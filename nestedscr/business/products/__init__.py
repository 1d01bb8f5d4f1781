"""The built-in businesses."""
