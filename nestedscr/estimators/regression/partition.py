"""A regression tree: groups of points, cut along the features, within which the values have one mean."""

import numpy as np

from nestedscr.estimators.regression.terms import Features
from nestedscr.numerics.arrays import Array, Indices

_CLEAR_GAIN = 20.0
"""A cut must explain this many times the values' variance. The best of all cuts in pure noise gains about
10."""
_LEAST_GROUP = 8
"""Fewer points could not show their own variance."""
_MOST_GROUPS = 256


def partition(features: Features, values: Array) -> Indices:
    """Each point's group, numbered from 0. Unlike a polynomial, the groups' means can follow a jump."""
    groups = np.zeros(values.size, np.int64)
    orders = np.array([np.argsort(column, kind="stable") for column in features.values()])
    columns, waiting, count = list(features.values()), [orders], 1
    while waiting and count < _MOST_GROUPS:
        orders = waiting.pop(0)
        upper = _best_cut(columns, values, orders)
        if upper is not None:
            groups[upper] = count
            is_upper = groups[orders] == count
            waiting += [orders[side].reshape(len(orders), -1) for side in (is_upper, ~is_upper)]
            count += 1
    return groups


def _best_cut(columns: list[Array], values: Array, orders: Indices) -> Indices | None:
    """The points above the cut that explains most, if that is clear. `orders` sorts a group by each
    column."""
    size = orders.shape[1]
    if size < 2 * _LEAST_GROUP:
        return None
    centred = values[orders] - values[orders[0]].mean()
    below = np.arange(1, size)
    gains = np.cumsum(centred, axis=1)[:, :-1] ** 2 * (size / (below * (size - below)))
    gains *= np.minimum(below, size - below) >= _LEAST_GROUP
    gains *= [np.diff(column[order]) > 0 for column, order in zip(columns, orders, strict=True)]
    feature, place = np.unravel_index(gains.argmax(), gains.shape)
    return orders[feature, place + 1 :] if gains[feature, place] > _CLEAR_GAIN * centred[0].var() else None
