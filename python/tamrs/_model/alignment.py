"""Puts a forecast on the real offline side, by label, and keeps the result for the next run."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from tamrs import _core
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .instance import Instance

_KEPT_HORIZONS = 4


@dataclass
class _Aligned:
    side: OfflineSide
    core: _core.Instance
    shared_labels: int
    by_horizon: dict[int, _core.Forecast] = field(default_factory=dict)


def _moved(instance: Instance, side: OfflineSide) -> _Aligned:
    if instance._side == side:
        return _Aligned(side, instance._core, len(side.labels))
    if instance._side.labels == side.labels:
        return _Aligned(side, instance._core.moved(None, side.supply), len(side.labels))
    place = side.labels.find(instance._side.labels)
    core = instance._core.moved(place.view(np.uint32), side.supply)
    return _Aligned(side, core, int(np.count_nonzero(place >= 0)))


def _aligned(forecast: Instance, side: OfflineSide) -> _Aligned:
    aligned: _Aligned | None = forecast._cache.get("aligned")
    if aligned is None or aligned.side != side:
        aligned = forecast._cache["aligned"] = _moved(forecast, side)
    if 2 * aligned.shared_labels < min(forecast.n_offline, len(side.labels)):
        warn(
            f"the forecast shares {aligned.shared_labels or 'no'} offline labels with the real "
            f"side: it has {forecast._side.labels.describe()}, against {side.labels.describe()}. "
            "Its other edges are dropped; check that both use the same ids, of the same type"
        )
    return aligned


def aligned(forecast: Instance, side: OfflineSide) -> _core.Instance:
    """The forecast without its edges to vertices that `side` lacks."""
    return _aligned(forecast, side).core


def within(instance: Instance, side: OfflineSide) -> _core.Instance:
    """As `aligned`, with no warning."""
    return instance._core if instance._side.labels == side.labels else _moved(instance, side).core


def prepared(forecast: Instance | None, side: OfflineSide, horizon: int) -> _core.Forecast | None:
    """The aligned forecast, scaled to the horizon. It keeps its plan once that is computed."""
    if forecast is None:
        return None
    aligned = _aligned(forecast, side)
    ready = aligned.by_horizon.get(horizon)
    if ready is None:
        ready = _core.Forecast(aligned.core, horizon)
        # Replaced whole, because another thread may be reading it.
        aligned.by_horizon = dict([*aligned.by_horizon.items(), (horizon, ready)][-_KEPT_HORIZONS:])
    return ready


def pairing(instance: Instance, forecast: _core.Forecast | None) -> _core.Pairing:
    if forecast is None:
        return _core.Pairing(instance._core, None)
    known = instance._cache.get("pairing")
    if known is None or known[0] is not forecast:
        known = forecast, _core.Pairing(instance._core, forecast)
        instance._cache["pairing"] = known
    return known[1]


def arrivals(batch: Instance, side: OfflineSide) -> _core.Instance:
    """Real arrivals on `side`. Unlike a forecast, they may not name a vertex that it lacks."""
    if batch._side.labels == side.labels:
        return batch._core
    place, items = side.labels.find(batch._side.labels), batch._core.types()[1]
    if (unknown := items[place[items] < 0]).size:
        label = show(batch.offline_labels[unknown[0]])
        raise ValueError(f"an arrival names {label}, which is not an offline label of this matcher")
    return batch._core.moved(place.view(np.uint32), side.supply)
