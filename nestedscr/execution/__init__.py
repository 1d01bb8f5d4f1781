"""Where tasks run: a map over pure tasks, on threads or a Dask cluster, which knows no model."""
