"""A made-up fibre backbone of any size, with shared fibres, services and demands: 1.8 links and 10 demands a node."""

from __future__ import annotations

from pathlib import Path

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay


def write_backbone(folder: Path, nodes: int) -> None:
    """Its tables, and the specs pairsN.yaml and trafficN.yaml. Their drained- twins lack the first link.

    newN.csv offers 200 links, and dayN.csv is a series.
    """
    rng = np.random.default_rng(1)
    places = rng.random((nodes, 2)) * [20, 12] + [0, 45]
    near, built = _links(places, rng)
    links, capacity = built.number_of_edges(), round(400 * (nodes / 100) ** 0.9)

    def write(name: str, header: str, rows: list[str]) -> None:
        (folder / f"{name}{nodes}.csv").write_text("\n".join([header, *rows]) + "\n")

    def pair() -> str:
        return "N{},N{}".format(*rng.choice(nodes, 2, replace=False))

    def link_rows(ends: list[tuple[int, int]]) -> list[str]:
        return [
            f"N{a},N{b},{near.edges[a, b]['km']},{capacity},f{own};f{rng.integers(links)}"
            for own, (a, b) in enumerate(ends)
        ]

    write("links", "source,destination,km,capacity,fibres", link_rows(list(built.edges)))
    write("fibres", "name,km", [f"f{fibre},{rng.integers(5, 80)}" for fibre in range(links)])
    write("sites", "name,longitude,latitude", [f"N{site},{x:.3f},{y:.3f}" for site, (x, y) in enumerate(places)])
    write("services", "name,source,destination,target", [f"S{service},{pair()},99.99%" for service in range(nodes)])
    write("demands", "source,destination,volume", [f"{pair()},{rng.uniform(0.5, 3):.1f}" for _ in range(10 * nodes)])
    unbuilt = [link for link in near.edges if not built.has_edge(*link)]
    write("new", "source,destination,km,capacity,fibres", link_rows(unbuilt[:200]))
    pairs = [pair() for _ in range(nodes)]
    write("day", "time,source,destination,volume", [f"{time},{each},{time}" for time in range(1, 25) for each in pairs])
    faults = (
        f"graph: links{nodes}.csv\nnode_table: sites{nodes}.csv\ngroup_by: fibres\ngroups: fibres{nodes}.csv\n"
        "group_mtbf: 400y\ngroup_mttr: 12h\nnode_mtbf: 20y\nnode_mttr: 4h\n"
    )
    load = f"demands: demands{nodes}.csv\ncapacity: capacity\nmetric: km\ntarget: 0.999\n"
    drain = "drain: N{}--N{}\n".format(*next(iter(built.edges)))
    for name, keys in (("pairs", f"services: services{nodes}.csv\n"), ("traffic", load)):
        spec = f"experiment: {name}\n{keys}{faults}"
        (folder / f"{name}{nodes}.yaml").write_text(spec)
        (folder / f"drained-{name}{nodes}.yaml").write_text(spec + drain)


def _links(places: np.ndarray, rng: np.random.Generator) -> tuple[nx.Graph, nx.Graph]:
    """Those between neighbours on the map, and those that are built: a shortest tree, and then mostly short ones."""
    near = nx.Graph()
    for corners in Delaunay(places).simplices.tolist():
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
            near.add_edge(a, b, km=round(85 * float(np.hypot(*(places[a] - places[b])))) + 1)
    built = nx.minimum_spanning_tree(near, weight="km")
    unbuilt = (link for link in near.edges if not built.has_edge(*link))
    spare = sorted(unbuilt, key=lambda link: near.edges[link]["km"] * rng.uniform(0.5, 2))
    for link in spare:
        if min(built.degree[end] for end in link) < 2:
            built.add_edge(*link)
    for link in spare:
        if built.number_of_edges() < 1.8 * len(places):
            built.add_edge(*link)
    return near, built
