"""A savings fund: cohorts that share one pool of assets and its profits."""
