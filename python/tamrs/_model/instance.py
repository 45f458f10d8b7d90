"""The bipartite graph that serves as the real input and as a forecast."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tamrs._core import Instance as Core
from tamrs._core import Supply, Times, room_for
from tamrs._input.graph import build, edges, matrices, networkx
from tamrs._input.graph.kinds import Kinds
from tamrs._input.graph.worths import Worths
from tamrs._input.log.inputs import Inputs
from tamrs._input.log.keywords import LogOptions, TimeColumn, takes_log_options
from tamrs._input.log.single import as_one_period
from tamrs._input.options import Options
from tamrs._input.table import Table
from tamrs._labels.labels import Labels
from tamrs._labels.moments import AnyShift, AnyTime, as_one_type, as_times
from tamrs._labels.offline import Offline, OfflineSide
from tamrs._labels.sizes import as_sizes
from tamrs._stored import State, Storable
from tamrs._support.checks import flag, instance_of, integer, items_of, show
from tamrs._support.display import SHOWN_ROWS, html_table, plural
from tamrs._support.extras import require

from . import pool
from .as_code import as_code
from .listed_kinds import listed_kinds

if TYPE_CHECKING:
    from typing_extensions import Unpack

Online = int | Iterable[Hashable]


class Instance(Storable, kind="instance"):
    """Requests, and the resources that each can use. It serves as the real input and as a forecast.

    Build one with a `from_` method or with `tamrs.read`. It never changes: each `with_` method
    returns a copy. The requests are the *online* side of a bipartite graph, and the resources are
    its *offline* side. A request's *type* is the set of resources that it can use.

    Edges have weights only if a builder is asked for them. A weight of 0 is no edge. One that is
    negative, missing or infinite is an error, and so is a pair that is given two weights.
    """

    _core: Core
    _online: Labels
    _side: OfflineSide
    _kinds_given: Kinds | None
    _cache: dict[str, Any]

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("build an Instance with one of its from_ methods, or with tamrs.read")

    @classmethod
    def _of(cls, parts: build.Parts) -> Instance:
        self = object.__new__(cls)
        self._core, self._online, self._side, self._kinds_given = parts
        self._cache = {}
        return self

    def _derived(self, core: Core) -> Instance:
        """Another online side on this offline side."""
        kinds = self._kinds_given and self._kinds_given.without_requests()
        return self._of(build.parts(core, self._side)._replace(kinds=kinds))

    @classmethod
    def from_neighbors(
        cls,
        neighbors: Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]],
        *,
        offline: Offline | None = None,
        online: Online | None = None,
        weights: bool = False,
    ) -> Instance:
        """Build from the resources that each request can use.

        Parameters
        ----------
        neighbors : iterable or mapping
            A collection of resources for each request. The keys of a mapping, or the index of a
            Series, name the requests. A collection may itself be a mapping, in which False, zero
            and infinity are no edges.
        offline : int, sequence or mapping, optional
            The resources: their number, their labels, or a mapping from each label to its capacity.
            By default they are the labels that occur, sorted, with one unit each.
        online : int or sequence, optional
            The number of requests, or their labels in order.
        weights : bool, default False
            Whether each collection maps its resources to weights, or holds such pairs.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If `offline` lacks a resource, or a weight is invalid.

        Examples
        --------
        >>> import tamrs
        >>> tamrs.Instance.from_neighbors([["van"], ["van", "bike"]], offline={"van": 1, "bike": 3})
        <Instance: 2 online, 2 offline with 4 units, 3 edges, 2 types>
        """
        return cls._of(build.from_neighbors(neighbors, offline, online, flag(weights, "weights")))

    @classmethod
    def from_counts(
        cls, counts: Mapping[Any, float], *, offline: Offline | None = None, weights: bool = False
    ) -> Instance:
        """Build from the number of requests of each type.

        Parameters
        ----------
        counts : mapping
            From a tuple or frozenset of resources to a count. With fractional counts, the instance
            can only be a forecast.
        offline : int, sequence or mapping, optional
            The resources: their number, their labels, or a mapping from each label to its capacity.
            By default they are the labels that occur, sorted, with one unit each.
        weights : bool, default False
            Whether each type holds pairs of a resource and a weight.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If a count is negative or missing, or `offline` lacks a resource.

        Examples
        --------
        >>> import tamrs
        >>> tamrs.Instance.from_counts({("van",): 40, ("van", "bike"): 60}).n_online
        100
        """
        return cls._of(build.from_counts(counts, offline, flag(weights, "weights")))

    @classmethod
    def from_edges(
        cls,
        online_ends: Iterable[Hashable],
        offline_ends: Iterable[Hashable],
        *,
        offline: Offline | None = None,
        online: Online | None = None,
        weights: Iterable[float] | None = None,
    ) -> Instance:
        """Build from parallel sequences, with one entry for each edge.

        Parameters
        ----------
        online_ends, offline_ends : iterable of labels
            The request and the resource of each edge. Requests keep their order of first use.
        offline : int, sequence or mapping, optional
            The resources: their number, their labels, or a mapping from each label to its capacity.
            By default they are the labels that occur, sorted, with one unit each.
        online : int or sequence, optional
            The number of requests, or their labels in order.
        weights : iterable of float, optional
            The weight of each edge.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the lengths differ, or a weight is invalid.
        """
        return cls._of(build.from_edges(online_ends, offline_ends, offline, online, weights))

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        *,
        offline: Offline | None = None,
        online: Online | None = None,
        keep_zeros: bool = False,
        weights: bool = False,
    ) -> Instance:
        """Build from a matrix with a row for each request and a column for each resource.

        Parameters
        ----------
        matrix : SciPy sparse matrix or array
            Each entry but zero and infinity is an edge. Repeated entries add up, as in SciPy.
        offline : int, sequence or mapping, optional
            The labels of the columns, or a mapping from each to its capacity.
        online : int or sequence, optional
            The labels of the rows.
        keep_zeros : bool, default False
            Whether stored zeros are edges. Otherwise a warning counts them.
        weights : bool, default False
            Whether each entry is its edge's weight.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the labels do not fit the shape, or a weight is invalid.
        """
        return cls._of(
            matrices.from_matrix(matrix, offline, online, keep_zeros, flag(weights, "weights"))
        )

    @classmethod
    def from_dense(
        cls,
        matrix: Any,
        *,
        offline: Offline | None = None,
        online: Online | None = None,
        weights: bool = False,
    ) -> Instance:
        """Build from an array or a table, with requests as rows and resources as columns.

        Parameters
        ----------
        matrix : two-dimensional array or table
            Each entry but zero and infinity is an edge.
        offline, online : optional
            As for `from_sparse`. A table keeps its own labels, and is joined by them with these.
        weights : bool, default False
            Whether each entry is its edge's weight.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the labels do not fit the shape, or a weight is invalid.
        """
        return cls.from_sparse(matrix, offline=offline, online=online, weights=weights)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        online_column: str | int | None = None,
        offline_column: str | int | None = None,
        weight_column: str | int | None = None,
        decimal: Literal[".", ","] | None = None,
        offline: Offline | None = None,
        online: Online | None = None,
    ) -> Instance:
        """Build from a table with a row for each edge.

        Parameters
        ----------
        frame : pandas, Polars or Arrow table
            A list in a cell gives an edge for each item. A row with one end names a request or a
            resource and no edge, and a warning counts those.
        online_column, offline_column : str or int, optional
            The columns of the requests and of the resources, by name or by position from 0. A level
            of the index counts as a column. They are needed if more than two could be meant.
        weight_column : str or int, optional
            The column of the weights.
        decimal : {".", ","}, optional
            The decimal mark, if the weights are text that does not show it.
        offline : int, sequence or mapping, optional
            The resources: their number, their labels, or a mapping from each label to its capacity.
            By default they are the labels that occur, sorted, with one unit each.
        online : int or sequence, optional
            The number of requests, or their labels in order.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If a column is missing, or a cell cannot be read.
        """
        options = Options(
            online_column=online_column,
            offline_column=offline_column,
            weight_column=weight_column,
            decimal=decimal,
        ).checked()
        return cls._of(
            edges.from_table(Table.of_frame(frame, "", decimal), options, offline, online)
        )

    @classmethod
    @takes_log_options
    def from_requests(
        cls,
        requests: Any,
        serves: Any,
        *,
        time_column: TimeColumn | None = None,
        id_column: str | int | None = None,
        **options: Unpack[LogOptions],
    ) -> Instance:
        """Build from requests that each have a kind, and the resources that serve each kind.

        A table is a data frame or a path. A column may go unnamed if only one can be meant.

        Parameters
        ----------
        requests : sequence, mapping or table
            A kind for each request; a mapping from kind to expected count; or a table, which may
            also be a mapping from names to columns.
        serves : mapping or table
            Each kind's resources: a mapping, a labelled matrix, or a table with a row for each
            pair. It must name every kind that is requested, if only with no resource.
        time_column : str, int or pair, optional
            When each request arrives; or a pair of columns with the date and the time of day.
        id_column : str or int, optional
            What names each request.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If a column cannot be told, or a cell cannot be read. The message names the cell.

        Examples
        --------
        >>> import tamrs
        >>> serves = {"parcel": ["bike", "van"], "pallet": ["van"]}
        >>> tamrs.Instance.from_requests(["parcel", "pallet"], serves).to_neighbors()
        [('bike', 'van'), ('van',)]
        """
        inputs = Inputs(requests, serves, options, time_column=time_column, id_column=id_column)
        service, listed = as_one_period(inputs)
        return cls._of(service.parts(listed))

    @classmethod
    def from_networkx(
        cls, graph: Any, *, online: Iterable[Hashable] | None = None, weights: bool | str = False
    ) -> Instance:
        """Build from a NetworkX graph. Its sides are never guessed.

        Parameters
        ----------
        graph : networkx.Graph
            A resource's attribute `capacity` is its capacity.
        online : iterable of nodes, optional
            The requests. By default they are the nodes with the attribute `bipartite=0`.
        weights : bool or str, default False
            The attribute that holds an edge's weight. True stands for "weight".

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the sides are not given, or an edge lies within one side.
        """
        return cls._of(networkx.from_networkx(graph, online, weights))

    @classmethod
    def pooled(cls, logs: Iterable[Instance]) -> Instance:
        """Return the mean of several logs, as a forecast.

        One log is one sample, and its chance peaks are no forecast. A pool has the mean counts of
        its logs, keeps the times, spans and sizes of all their requests, and knows how much the
        logs differ. Every policy takes it as a forecast. It cannot be the real input.

        Parameters
        ----------
        logs : iterable of Instance
            If they have times, these must be on one clock: move each onto the day to be forecast
            with `shifted`. A resource has its capacity in the first log that lists it.

        Returns
        -------
        Instance
            Its `n_online` is the mean number of requests, and its `times` are those of all logs.

        Raises
        ------
        ValueError
            If there is no log, or only some have times or weights.

        Examples
        --------
        >>> import tamrs
        >>> days = [tamrs.Instance.from_neighbors([["van"]] * n) for n in (3, 4, 8)]
        >>> tamrs.Instance.pooled(days).to_counts()
        {('van',): 5.0}
        """
        given = items_of(logs, "logs", "a list of instances")
        checked = (checked_instance(log, "each log") for log in given)
        parts = [
            build.Parts(log._core, log._online, log._side, log._kinds_given) for log in checked
        ]
        return cls._of(pool.pooled(parts))

    @property
    def n_online(self) -> int:
        """The number of online vertices; for fractional counts, their rounded sum."""
        return self._core.n_online

    @property
    def n_offline(self) -> int:
        """The number of offline vertices, whatever their capacities."""
        return len(self._side.labels)

    @property
    def n_edges(self) -> int:
        """The number of distinct pairs of an online and an offline vertex that are joined."""
        return self._core.n_edges()

    @property
    def n_types(self) -> int:
        """The number of distinct types."""
        return self._core.n_types

    @property
    def is_weighted(self) -> bool:
        """Whether the edges have weights."""
        return self._core.is_weighted

    @property
    def times(self) -> list[Any] | None:
        """When each request arrives, in a new list in row order; or None, without `with_times`.

        They are plain integers, floats or datetimes, and a zone is kept as its offset from UTC. If
        any has nanoseconds, all are NumPy's; or with a zone, those of pandas if it is in use.
        """
        return self._times("at")

    @property
    def starts(self) -> list[Any] | None:
        """Each request's `start`, or None for it; or None if no request has one."""
        return self._times("start") or None

    @property
    def ends(self) -> list[Any] | None:
        """Each request's `end`, or None for it; or None if no request has one."""
        return self._times("end") or None

    @property
    def cancellations(self) -> list[Any] | None:
        """When each request is cancelled, or None for it; or None if none is."""
        return self._times("cancelled") or None

    def _times(self, column: str) -> list[Any] | None:
        times = self._core.times
        return None if times is None else as_one_type(times, column)

    @property
    def units(self) -> list[dict[Hashable, int]] | None:
        """What each request takes of each resource that it can use; or None if that is always 1."""
        if (sizes := self._core.sizes()) is None:
            return None
        rows = self._derived(sizes).to_neighbors()
        return [{label: int(size) for label, size in row.items()} for row in rows]

    @property
    def online_labels(self) -> Sequence[Hashable]:
        """The label of each online index."""
        return self._online.values

    @property
    def offline_labels(self) -> Sequence[Hashable]:
        """The label of each offline index."""
        return self._side.labels.values

    @property
    def capacities(self) -> dict[Hashable, int]:
        """The usual capacity of each offline label, in a new dict that `offline=` accepts.

        It leaves out those of `with_capacity` that have a start or an end.
        """
        return self._side.capacities()

    def scaled(self, n_online: int) -> Instance:
        """Return the same types in the same proportions, with another number of requests.

        These are other requests, so they have no times. With sizes, they are taken from the rows at
        even steps.

        Parameters
        ----------
        n_online : int
            What the counts add up to, once they are rounded to whole numbers.

        Returns
        -------
        Instance
        """
        n_online = integer(n_online, "n_online")
        if self._core.has_sizes:
            room_for(48 * n_online)
            rows = (np.arange(n_online) + 0.5) * (self._core.n_rows / max(n_online, 1))
            core = self._core.selected(rows.astype(np.uint32))
        else:
            core = self._core.scaled(n_online)
        kinds = self._kinds_given and self._kinds_given.scaled(core.n_online)
        return self._of(build.parts(core, self._side)._replace(kinds=kinds))

    def with_weights(
        self,
        *,
        resource_worth: Any = None,
        kind_worth: Any = None,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
    ) -> Instance:
        """Return a copy in which each edge's weight, or else 1, is multiplied by worths.

        Parameters
        ----------
        resource_worth, kind_worth : mapping, Series, table or path, optional
            The worth of every resource, and of every kind. A table has two columns. If the instance
            has no kinds, the keys of `kind_worth` are its online labels.
        decimal, encoding : str, optional
            As for `read`.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If a label has no worth, or a worth is invalid.

        Examples
        --------
        >>> import tamrs
        >>> guest = tamrs.Instance.from_neighbors([["plain", "suite"]])
        >>> guest.with_weights(resource_worth={"plain": 80, "suite": 200}).to_neighbors()
        [{'plain': 80.0, 'suite': 200.0}]
        """
        if resource_worth is None and kind_worth is None:
            raise TypeError("with_weights needs resource_worth= or kind_worth=")
        kinds = self._kinds_given
        if self._core.is_listed and kinds is not None and kind_worth is not None:
            kinds = listed_kinds(kinds, self._core)
        parts = build.Parts(self._core, self._online, self._side, kinds)
        options = Options(decimal=decimal, encoding=encoding).checked()
        return self._of(Worths.given(resource_worth, kind_worth, options).on_requests(parts))

    def with_times(
        self,
        at: Any,
        *,
        start: Any = None,
        end: Any = None,
        cancelled: Any = None,
        ends_are_known: bool = True,
    ) -> Instance:
        """Return a copy in which each request has its times.

        Each of the four columns is a sequence, an array or a table's column, with an entry for each
        request in the order of `to_neighbors`. All times are numbers, or all are datetimes without
        a zone, or all are datetimes with one. They need not be sorted.

        Parameters
        ----------
        at : sequence of times
            When each request arrives. None may be missing.
        start, end : sequence of times, optional
            A request holds its units from its `start`, or else its `at`, up to but not including
            its `end`. None, NaN or NaT means that it has no such time.
        cancelled : sequence of times, optional
            When a request is called off. It then gives its units back, and earns nothing. No policy
            is told of that ahead.
        ends_are_known : bool, default True
            With False, a policy learns of an end only when it comes, as with a taxi.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If a column has the wrong length, the sorts of time are mixed, an end is before its
            start, or a cancellation is before its request or after its end.

        Examples
        --------
        >>> import tamrs
        >>> rides = tamrs.Instance.from_neighbors([["car"]] * 3)
        >>> rides = rides.with_times([0, 10, 30], end=[30, 20, 45])
        >>> tamrs.run(tamrs.Greedy(), rides).to_dict()
        {0: 'car', 1: None, 2: 'car'}
        """
        known = flag(ends_are_known, "ends_are_known")
        return self._timed(as_times(at, (start, end, cancelled), known))

    def with_units(self, units: Any) -> Instance:
        """Return a copy in which each request takes several units, all from one resource.

        Parameters
        ----------
        units : sequence
            For each request, in the order of `to_neighbors`, a whole number from 1 to 2**53, or a
            mapping from each resource that it can use to one.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the length is wrong, a size is no positive whole number, or a mapping lacks one.

        Examples
        --------
        >>> import tamrs
        >>> families = tamrs.Instance.from_neighbors([["bus"]] * 3, offline={"bus": 8})
        >>> tamrs.run(tamrs.Greedy(), families.with_units([5, 4, 3]), order="given").to_dict()
        {0: 'bus', 1: None, 2: 'bus'}
        """
        sizes = as_sizes(units, self.n_online)
        return self._with_core(self._core.with_units(sizes, self._side.labels.index))

    def with_capacity(
        self,
        resource: Hashable,
        units: int,
        *,
        start: AnyTime | None = None,
        end: AnyTime | None = None,
    ) -> Instance:
        """Return a copy in which a resource has so many units in all, for some time or for good.

        A request then needs room at every moment of its span. A `Matcher` that takes its resources
        from the copy has these capacities too.

        Parameters
        ----------
        resource : hashable
            One of the offline labels.
        units : int
            Its capacity. 0 closes it.
        start, end : number or datetime, optional
            It holds from `start`, or else from the first, up to but not including `end`, or else
            for good. It replaces whatever was set for that time before.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the resource is unknown, or `end` is before `start`.

        Examples
        --------
        >>> import tamrs
        >>> stays = tamrs.Instance.from_neighbors([["room"]] * 2)
        >>> stays = stays.with_times([0, 1], start=[10, 20], end=[13, 22])
        >>> tamrs.run(tamrs.Greedy(), stays.with_capacity("room", 0, start=12, end=20)).to_dict()
        {0: None, 1: 'room'}
        """
        labels = self._side.labels
        if (u := int(labels.find(Labels.of([resource], "resource"))[0])) < 0:
            raise ValueError(f"{labels.nearest([resource])} is not among the {labels.describe()}")
        return self._on(self._side.supply.with_dated([(u, integer(units, "units"), start, end)]))

    def _on(self, supply: Supply) -> Instance:
        """The same requests and resources, with these capacities."""
        core, side = self._core.moved(None, supply), OfflineSide(self._side.labels, supply)
        return self._of(build.Parts(core, self._online, side, self._kinds_given))

    def shifted(self, by: AnyShift) -> Instance:
        """Return the same requests at later times: last week's log as this week's forecast.

        Parameters
        ----------
        by : number or timedelta
            A number if the times are numbers, and otherwise a timedelta. It may be negative. It
            moves the starts, ends and cancellations too, and the times of `with_capacity`.

        Returns
        -------
        Instance

        Raises
        ------
        ValueError
            If the instance has no times.
        """
        if self._core.times is None:
            raise ValueError("this instance has no times to shift; give it some with with_times")
        shifted, supply = self._timed(self._core.times.shifted(by)), self._side.supply
        return shifted._on(supply.shifted(by)) if supply.is_dated else shifted

    def _timed(self, times: Times) -> Instance:
        return self._with_core(self._core.with_times(times))

    def _with_core(self, core: Core) -> Instance:
        return self._of(build.Parts(core, self._online, self._side, self._kinds_given))

    def to_counts(self) -> dict[tuple[Hashable, ...], float]:
        """Return a dict with the count of each type, as `from_counts` takes it."""
        counts = self._core.real_counts()
        counts = counts if self._core.is_fractional else counts.astype(np.int64)
        return dict(zip(self._types_as_given(), counts.tolist(), strict=True))

    def to_neighbors(self) -> list[Any]:
        """Return each request's resources: a tuple of labels, or a dict from label to weight."""
        type_of = self._core.type_of()
        room_for(
            48 * len(type_of) + (200 * len(type_of) + 60 * self.n_edges if self.is_weighted else 0)
        )
        rows = map(self._types_as_given().__getitem__, type_of.tolist())
        return list(map(dict, rows) if self.is_weighted else rows)

    def to_sparse(self) -> Any:
        """Return a `scipy.sparse.csr_array` of the weights, or of ones, with no capacities."""
        sparse = require("scipy.sparse", "to_sparse")
        type_of, (offsets, items) = self._core.type_of(), self._core.types()
        room_for(24 * self.n_edges)
        index = np.int32 if len(items) < 2**31 else np.int64
        weights = self._core.weights() if self.is_weighted else np.ones(len(items), np.int64)
        entries = weights, items.astype(index), offsets.astype(index)
        return sparse.csr_array(entries, shape=(self.n_types, self.n_offline))[type_of]

    def to_networkx(self) -> Any:
        """A graph with the node attributes `bipartite` (0 online, 1 offline) and `capacity`.

        If the sides share a label, the nodes are `("online", label)` and `("offline", label)`,
        and the attribute `tamrs_label` lets `from_networkx` restore the labels. An edge's weight
        is its attribute `weight`.
        """
        room_for(400 * (self.n_edges + self.n_online))
        return networkx.to_networkx(self.online_labels, self.to_neighbors(), self.capacities)

    def _types(self, limit: int | None = None) -> list[tuple[Hashable, ...]]:
        offsets, items = self._core.types()
        offsets = offsets if limit is None else offsets[: limit + 1]
        room_for(56 * (int(offsets[-1]) + len(offsets)))
        labels = self._side.labels.at(items[: offsets[-1]])
        return [tuple(labels[start:end]) for start, end in pairwise(offsets.tolist())]

    def _types_as_given(self, limit: int | None = None) -> list[tuple[Any, ...]]:
        """With pairs of a label and a weight in place of labels, if there are weights."""
        types, weights = self._types(limit), self._core.weights()
        if weights is None:
            return types
        n_edges = sum(map(len, types))
        room_for(100 * n_edges)
        rest = iter(weights[:n_edges].tolist())
        return [tuple(zip(labels, rest, strict=False)) for labels in types]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        same_labels = self._side == other._side and self._online == other._online
        return same_labels and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash((self.n_online, self.n_offline, self.n_types))

    def __deepcopy__(self, memo: object) -> Instance:
        return self

    def _summary(self) -> str:
        core, supply = self._core, self._side.supply
        terms, capacities = [], []
        if core.times is not None:
            terms.append("spans" if core.times.has_spans else "times")
        if core.has_sizes:
            terms.append("sizes")
        if supply.total != self.n_offline:
            capacities.append(plural(supply.total, "unit"))
        if supply.is_dated:
            capacities.append("dated capacities")
        online = _with(f"{self.n_online:,} online", terms)
        if core.n_logs > 1:
            online += f" in the mean of {core.n_logs:,} logs"
        offline = _with(f"{self.n_offline:,} offline", capacities)
        edges = plural(self.n_edges, "weighted edge" if self.is_weighted else "edge")
        return f"{online}, {offline}, {edges}, {plural(self.n_types, 'type')}"

    def __repr__(self) -> str:
        return f"<Instance: {self._summary()}>"

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """How Hypothesis and IPython print it."""
        printer.text(as_code(self) or repr(self))

    def _repr_html_(self) -> str:
        counts = self._core.real_counts()[:SHOWN_ROWS]
        shown = map(dict if self.is_weighted else list, self._types_as_given(SHOWN_ROWS))
        rows = [(show(edges), f"{count:,.12g}") for edges, count in zip(shown, counts, strict=True)]
        return html_table(f"Instance: {self._summary()}", ("type", "count"), rows, self.n_types)

    def _to_state(self) -> State:
        labels = {"online": self._online.to_state(), "offline": self._side.labels.to_state()}
        kinds = self._kinds_given and self._kinds_given.to_state()
        return {"record": self._core.encode(), "kinds": kinds, **labels}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Instance:
        core = Core.decode(state["record"])
        side = OfflineSide.stored(Labels.given(state["offline"], "offline"), core.supply)
        online = None if state["online"] == core.n_online else state["online"]
        # Before version 3, an instance did not keep its kinds.
        kinds = Kinds.from_state(state["kinds"]) if state.get("kinds") else None
        return cls._of(build.parts(core, side, online)._replace(kinds=kinds))


def _with(subject: str, features: list[str]) -> str:
    return f"{subject} with {' and '.join(features)}" if features else subject


def checked_instance(value: object, name: str = "instance") -> Instance:
    return instance_of(value, Instance, name, "build one with a from_ method or tamrs.read")
