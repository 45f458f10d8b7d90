"""NetworkX graphs. As in NetworkX, the node attribute `bipartite` names the side."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from tamrs._labels.labels import distinct
from tamrs._support.checks import items_of, show
from tamrs._support.extras import require

from . import build


def from_networkx(graph: Any, online_nodes: Any, weights: object) -> build.Parts:
    if not isinstance(graph, require("networkx", "from_networkx").Graph):
        raise TypeError(f"graph must be a NetworkX graph, not {show(graph)}")
    if not isinstance(weights, str | bool):
        raise TypeError(f"weights must be True, False or an attribute's name, not {show(weights)}")
    attribute = weights if isinstance(weights, str) else "weight"
    online = _marked_online(graph) if online_nodes is None else _listed(graph, online_nodes)
    neighbors: dict[Hashable, list[Hashable]] = {node: [] for node in online}
    labels = {node: data.get("tamrs_label", node) for node, data in graph.nodes(data=True)}
    for one, other, weight in graph.edges(data=attribute):
        if (one in neighbors) == (other in neighbors):
            raise ValueError(
                f"the edge {show((one, other))} stays within one side; remove it, or correct the "
                "sides"
            )
        tail, head = (one, other) if one in neighbors else (other, one)
        if weights and weight is None:
            raise ValueError(
                f"the edge {show((tail, head))} has no {show(attribute)}; give it one, which is 0 "
                "for no edge, or pass the attribute's name as weights="
            )
        neighbors[tail].append((labels[head], weight) if weights else labels[head])
    offline = [
        (labels[node], units)
        for node, units in graph.nodes(data="capacity", default=1)
        if node not in neighbors
    ]
    if len(dict(offline)) < len(offline):
        raise ValueError("two offline nodes have the same tamrs_label; make them differ")
    return build.from_neighbors(
        list(neighbors.values()), dict(offline), [labels[node] for node in neighbors], bool(weights)
    )


def _listed(graph: Any, nodes: Any) -> list[Hashable]:
    listed = distinct(items_of(nodes, "online", "a collection of nodes"), "online")
    for node in listed:
        if node not in graph:
            raise ValueError(f"online holds {show(node)}, which is not a node of the graph")
    return (
        [node for node in graph if node in nodes] if isinstance(nodes, set | frozenset) else listed
    )


def _marked_online(graph: Any) -> list[Hashable]:
    sides = dict(graph.nodes(data="bipartite"))
    for node, side in sides.items():
        if side not in (0, 1):
            raise ValueError(
                f"cannot tell the side of node {show(node)}; pass the online nodes as online=, or "
                "give each node the attribute bipartite: 0 for online, 1 for offline. For a graph "
                'that has no sides, save its edges and read them with layout="undirected"'
            )
    return [node for node, side in sides.items() if side == 0]


def to_networkx(
    online_labels: Sequence[Hashable],
    rows: list[Any],
    capacities: dict[Hashable, int],
) -> Any:
    """A row that is a dict holds weights."""
    graph = require("networkx", "to_networkx").Graph()
    # A graph has one name space, where we have two.
    clash = any(label in capacities for label in online_labels)

    def add(side: int, label: Hashable, **attributes: object) -> Hashable:
        node = (("online", "offline")[side], label) if clash else label
        graph.add_node(
            node, bipartite=side, **attributes, **({"tamrs_label": label} if clash else {})
        )
        return node

    tails = [add(0, label) for label in online_labels]
    heads = {label: add(1, label, capacity=units) for label, units in capacities.items()}
    graph.add_edges_from(
        (tail, heads[label], {"weight": row[label]} if isinstance(row, dict) else {})
        for tail, row in zip(tails, rows, strict=True)
        for label in row
    )
    return graph
