"""A proxy against valuations that it was not fitted on."""

import numpy as np

from nestedscr.numerics.arrays import Array, Indices
from nestedscr.report.page.blocks import Blocks
from nestedscr.report.page.charts import BLUE, GREY, PALE, Axis, Chart, Mark, scr_line
from nestedscr.report.page.source import thinned

_MOST_DOTS = 800


def against_proxy(
    quantity: str,
    valuer: str,
    proxy: Array,
    valued: Array,
    noise: Array | None,
    scr: float | None,
    paths: Array | None = None,
) -> Blocks:
    """`noise` is the standard error of each of the `valued`, and `paths` what each took."""
    x, (at, ends) = Axis(f"The proxy's {quantity}"), _drawn(proxy, np.arange(proxy.size))
    count = f"{at.size:,} of {proxy.size:,}" if at.size < proxy.size else f"All {at.size:,}"
    upright = [] if scr is None else [scr_line(scr, "upright")]
    yield Chart(
        f"The proxy against {valuer.lower()}",
        x,
        Axis(f"{quantity.capitalize()} by {valuer.lower()}"),
        [Mark("line", "Equal", ends, ends, PALE), Mark("dots", "Scenarios", proxy[at], valued[at]), *upright],
        f"{count} scenarios. A perfect proxy would leave only the noise of the valuations.",
    )
    # Rough valuations far from the tail would drown the errors that matter.
    is_mixed = paths is not None and paths.min() < paths.max()
    if paths is not None:
        at, ends = _drawn(proxy, np.flatnonzero(paths == paths.max()))
    marks = [
        Mark("dots", "Scenarios", proxy[at], (proxy - valued)[at], BLUE),
        Mark("across", "", y=[0], colour=GREY),
    ]
    caption = "A drift away from 0 is an error of the proxy."
    if noise is not None:
        parts = np.array_split(at, max(at.size // 24, 1))
        middles = [ends[0], *(float(proxy[part].mean()) for part in parts), ends[1]]
        sizes = np.pad([2 * np.sqrt(np.mean(noise[part] ** 2)) for part in parts], 1, "edge")
        marks.insert(0, Mark("band", "Twice the noise", middles, colour=PALE, low=-sizes, high=sizes))
        caption = "Noise alone leaves about one dot in twenty outside the band. More are the proxy's error."
    caption = f"Only the scenarios with the most paths. {caption}" if is_mixed else caption
    yield Chart("The proxy's error", x, Axis(f"Proxy less {valuer.lower()}"), marks + upright, caption)


def _drawn(proxy: Array, places: Indices) -> tuple[Indices, list[float]]:
    """Some of `places` in the proxy's order, and its range over them."""
    at = places[thinned(places.size, _MOST_DOTS)]
    at = at[np.argsort(proxy[at], kind="stable")]
    return at, [float(proxy[at[0]]), float(proxy[at[-1]])]
