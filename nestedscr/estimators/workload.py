"""How much work an estimator expects to do, for the estimate of a run's time and memory."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Workload:
    """Rough sizes. No result ever depends on them."""

    paths: int
    held: int
    """The most outer scenarios whose drivers and values are in memory at once."""
    ranked: int = 0
    """Further outer scenarios, which are described a piece at a time, and of which only a loss is kept."""
    streamed: int = 0
    """Further outer scenarios, of which nothing is kept."""
    relative_cost: float = 1.0
    """Of a path or a scenario, beside one on the full book. It is less where a grouped book takes most."""
    is_guess: bool = False
    """Whether the paths are what a tolerance usually needs, for want of a trial on this model."""
