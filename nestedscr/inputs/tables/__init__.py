"""From rows of cells to named, typed columns."""
