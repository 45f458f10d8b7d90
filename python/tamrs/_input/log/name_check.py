"""Whether the tables of a backtest call their kinds and their resources alike."""

from __future__ import annotations

from typing import Any

from tamrs._labels.spelling import near_miss
from tamrs._support.checks import show

from .requests import Requests
from .service import Service


class NameCheck:
    """A period may lack a kind or a resource. One that every period lacks may be misnamed."""

    def __init__(self, serves_varies: bool) -> None:
        self._serves_varies = serves_varies
        self._services: list[Service] = []
        """One for each time that the kinds of `serves` changed."""
        self._unknown: dict[Any, Requests] = {}
        self._absent: dict[Any, None] = {}
        self._idle: dict[Any, None] = {}
        self._staffed: set[Any] = set()

    def note(self, service: Service, requests: Requests) -> None:
        unknown = service.unknown(requests)
        if not self._serves_varies:
            service.refuse(unknown, requests)
        self._unknown = dict.fromkeys(unknown, requests) | self._unknown
        if not self._services or self._services[-1].whole.online != service.whole.online:
            self._services.append(service)
        self._absent |= dict.fromkeys(service.absent)
        self._idle |= dict.fromkeys(service.idle)
        self._staffed.update(service.staffed)

    def check(self) -> None:
        """After the last period."""
        unknown = dict.fromkeys(self._unknown)
        for service in self._services:
            for kind in service.knows(unknown):
                del unknown[kind]
        if unknown:
            self._services[-1].refuse(unknown, self._unknown[next(iter(unknown))])
        absent, idle = (
            [label for label in own if label not in self._staffed]
            for own in (self._absent, self._idle)
        )
        if absent and idle:
            raise ValueError(
                f"offline never has the resource {near_miss(absent, idle) or show(absent[0])} that "
                f"serves names, and has {show(idle)} that serves lacks; call them alike, or give "
                "each resource of serves a capacity, which may be 0"
            )
