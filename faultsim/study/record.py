"""NAME.run.json: what someone else needs to make a spec's results again. Its `spec` is itself a spec."""

from __future__ import annotations

import hashlib
import inspect
import json
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from faultsim.base.version import VERSION
from faultsim.formats.writers import to_json
from faultsim.inputs.networks import GraphKeys, Reading, load_networks
from faultsim.output.results import Results, plain
from faultsim.spec.point import Spec
from faultsim.spec.tree import Node
from faultsim.units.kinds import Quantity

RECORD_VERSION = 1


def record(results: Results, overrides: Mapping[str, str]) -> dict[str, str]:
    """The record, and each graph that was handed over from Python, by the ending of its file's name."""
    import numpy
    import scipy

    spec = results.spec
    contents: dict[str, str] = {}
    stored_as: dict[int, str] = {}
    digests = results.input_digests()
    for number, graph in enumerate(_graphs_from_python(spec), 1):
        ending = ".graph.json" if number == 1 else f".graph-{number}.json"
        contents[ending] = _as_json(graph)
        stored_as[id(graph)] = spec.name + ending
        digests[spec.name + ending] = hashlib.sha256(contents[ending].encode()).hexdigest()
    seeds = list(dict.fromkeys(outcome.case.common.seed for outcome in results.outcomes))
    document = {
        "format": RECORD_VERSION,
        "source": spec.source,
        "options": dict(spec.changes) | dict(overrides),
        "seed": seeds[0] if len(seeds) == 1 else seeds,
        "versions": {
            "faultsim": VERSION,
            "python": platform.python_version(),
            "numpy": numpy.__version__,
            "scipy": scipy.__version__,
        },
        "input_sha256": digests,
        "spec": {"runs": as_in_a_spec(spec.runs, stored_as)},
    }
    return contents | {".run.json": json.dumps(document, indent=1, ensure_ascii=False) + "\n"}


def _graphs_from_python(spec: Spec) -> list[Any]:
    given = (GraphKeys.of(point).graph for point in spec.points)
    return list({id(graph): graph for graph in given if not isinstance(graph, str | None)}.values())


def _as_json(graph: Any) -> str:
    """With its links as they were given, so that the spec's own `directions` has the same effect on the file."""
    one_way = hasattr(graph, "is_directed") and graph.is_directed()
    return to_json(load_networks(graph, reading=Reading("directed" if one_way else "keep"))[0])


def as_in_a_spec(value: Any, stored_as: Mapping[int, str] = {}) -> Any:
    """As JSON values. `stored_as` has the file of each graph from Python, by its id."""
    if isinstance(value, Node):
        return as_in_a_spec(value.content, stored_as)
    if isinstance(value, dict):
        return {key: as_in_a_spec(item, stored_as) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_in_a_spec(item, stored_as) for item in value]
    if isinstance(value, Quantity):  # a plain number would mean something else
        return value.text
    if inspect.isfunction(value):
        module = Path(value.__code__.co_filename).stem if value.__module__ == "__main__" else value.__module__
        return f"{module}:{value.__name__}"
    return stored_as.get(id(value)) or plain(value)
