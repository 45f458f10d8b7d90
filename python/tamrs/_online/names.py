"""The labels and kinds that a live matcher understands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from tamrs import _core
from tamrs._input.graph import build
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._model import alignment
from tamrs._model.instance import Instance, checked_instance
from tamrs._stored import State


@dataclass(frozen=True, eq=False)
class Names:
    labels: Labels
    serves: Instance | None = None
    """An online vertex for each kind, as `serves` gave it."""
    wider_forecast: Instance | None = None
    """The forecast, while it has resources that are not among `labels` but may yet come."""
    is_money: bool = False
    """Whether units are a `smallest_unit` of money, so that each request must give its size."""

    @classmethod
    def of(cls, labels: Labels, forecast: Instance | None, offline: object, weights: bool) -> Names:
        """The kinds are those of `offline` if it has any, and else the forecast's."""
        is_wider = (
            forecast is not None
            and forecast._side.labels != labels
            and (labels.find(forecast._side.labels) < 0).any()
        )
        candidates = list(
            filter(None, (_serves_of(offline, weights), _serves_of(forecast, weights)))
        )
        serves = max(candidates, key=lambda serves: serves.is_weighted, default=None)
        known = (own._kinds_given for own in (forecast, offline) if isinstance(own, Instance))
        is_money = any(kinds and kinds.is_money for kinds in known)
        return cls(labels, serves, forecast if is_wider else None, is_money)

    def after(self, added: list[object], forecast: Instance | None) -> Names:
        """Once labels are `added`, and perhaps a new forecast is given."""
        labels = self.labels.extended(added)
        new = Names.of(
            labels, forecast or self.wider_forecast, None, bool(forecast and forecast.is_weighted)
        )
        serves = (new.serves if forecast else None) or self.serves
        return Names(labels, serves, new.wider_forecast, self.is_money or new.is_money)

    @cached_property
    def side(self) -> OfflineSide:
        """For reading arrivals, which needs no capacities."""
        return OfflineSide.single(self.labels)

    def directory(self) -> _core.Directory:
        serves = self.serves
        kinds = (serves._online.index, alignment.within(serves, self.side)) if serves else None
        return _core.Directory(self.labels.index, kinds, self.is_money, self)

    def to_state(self) -> State:
        instances = {"menu": self.serves, "wider_forecast": self.wider_forecast}
        return {"offline": self.labels.to_state(), "is_money": self.is_money, **instances}

    @classmethod
    def from_state(cls, state: State) -> Names:
        """Before version 3, a matcher had labels alone."""
        instances = state.get("menu"), state.get("wider_forecast")
        serves, wider_forecast = (stored and checked_instance(stored) for stored in instances)
        labels = Labels.given(state["offline"], "offline")
        return cls(labels, serves, wider_forecast, state.get("is_money", False))


def _serves_of(source: object, weights: bool) -> Instance | None:
    """One with weights is only for arrivals that have them."""
    if not isinstance(source, Instance) or source._kinds_given is None:
        return None
    kinds = source._kinds_given
    if kinds.serves.is_weighted and not weights:
        return None
    return Instance._of(build.Parts(kinds.serves, kinds.served, source._side))
