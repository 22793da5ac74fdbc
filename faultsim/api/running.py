"""`faultsim.run`, `faultsim.evaluate` and `faultsim.network`, and what every call from Python shares."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.api.arguments import network_of, spec_of
from faultsim.api.display import MOST_ROWS, Displayed
from faultsim.base.engine import Engine
from faultsim.base.errors import InputError
from faultsim.criteria.static import StaticCase
from faultsim.formats.writers import for_python
from faultsim.output.grids import default_grid
from faultsim.output.results import Table
from faultsim.routing.routers import NAMES as ROUTERS
from faultsim.runner.progress import status_line
from faultsim.study.options import OPTION_NAMES, Options
from faultsim.study.pipeline import Finished, Prepared, cases_of, execute, prepare, save

if TYPE_CHECKING:
    import pandas


def options_in(keys: dict[str, Any]) -> Options:
    """Takes the options of `run` out of a call's keys."""
    given = {name: keys.pop(name) for name in OPTION_NAMES if name in keys}
    return Options.of(**{"workers": 1, **given})


def one_static_case(caller: str, spec: Any, options: Options) -> StaticCase:
    cases = cases_of(spec, options)
    if len(cases) != 1:
        raise InputError(f"{caller} takes one point, and these keys make {len(cases)}. Give each key one value.")
    if not isinstance(cases[0], StaticCase):
        raise InputError(f"{caller} takes a static criterion, and this is {cases[0].point.experiment}.")
    return cases[0]


def finish(prepared: Prepared, options: Options, out: str | os.PathLike[str] | None) -> Finished:
    folder = None if out is None else Path(out)
    finished = execute(prepared, options, folder, last=True)
    if folder is not None:
        save(finished, options, folder)
    return finished


def frames_of(tables: Mapping[str, Table]) -> dict[str, pandas.DataFrame]:
    from faultsim.api.frames import data_frame

    return {name: data_frame(table) for name, table in tables.items()}


def run(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    *,
    table: str | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    trials: int | None = None,
    precision: float | str | None = None,
    tolerance: float | str | None = None,
    max_trials: int | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    memory: int | str | None = None,
    fresh: bool = False,
    allow_code: bool = False,
    quiet: bool = False,
    engine: Engine = "auto",
) -> pandas.DataFrame:
    """Run a spec and return its table, with one row a point. For a single question, see `evaluate`.

    Args:
        spec: The path of a YAML file, one line such as "ef graph=ring(8) p=0.01", or a dict of the same keys.
            In a dict, a list is a sweep, `graph` may be a networkx graph, and `criterion` or `router` a function.
        table: A further table to return in place of the main one, such as "pairs", "histogram" or "curve".
        out: A folder for the result files and the journal. Without one, nothing is written.
        seed, trials, precision, tolerance, max_trials: These win over the spec's own keys.
        workers: The number of processes, or None for every core. It changes no result.
        scheduler: The address of a Dask scheduler to run on.
        memory: The budget of each exact solve, in bytes or as text such as "8GB".
        fresh: Whether to ignore the finished work in the journal.
        allow_code: Whether the spec may load Python code by naming `module:function`.
        quiet: Whether to leave out the progress bar. Messages go to the logger "faultsim".
        engine: "numpy" or "compiled" forces one of two twin loops that give the same bits.

    Returns:
        A DataFrame with the columns of the CSV file. Until it is changed, it shows itself as the command prints it.

    Raises:
        InputError: The spec or a file that it names is wrong. The message says where, and the cure.
        RunError: The run could not finish.

    >>> run("random n=3 p=0.5").success.tolist()
    [0.65625]
    """
    from faultsim.api.frames import ResultFrame

    keys = {"seed": seed, "trials": trials, "precision": precision, "tolerance": tolerance, "max_trials": max_trials}
    options = Options.of(workers, scheduler, memory, fresh, allow_code, quiet, engine, **keys)
    with status_line(options.progress):
        finished = finish(prepare(spec, options), options, out)
    return ResultFrame.of(finished.table(table), finished.grids_of(table, MOST_ROWS + 1))  # one more, to show a cut


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """The answer to one question. `result["minutes_per_year"]` reads any column of its row.

    Attributes:
        failure: The probability that the network does not work.
        interval: The 95% interval of `failure`. Both ends equal it if it is exact.
        success: The probability that it works, computed in its own right.
        method: How it was found, such as "exact", "bounded", "rare" or "sample".
        trials: How many states or missions were tested, or None if it is exact.
        verdict: With a `target`: "met", "missed" or "undecided". Else None.
        row: Every column of the CSV file's row.
        tables: The further tables by name, such as "pairs" or "curve", as DataFrames.
        basis: What the upper end of `interval` rests on: "exact", "proven", "sampled" or "estimated".
        verdict_basis: Likewise for a verdict that is decided. All but "estimated" are guarantees.
    """

    failure: float
    interval: tuple[float, float]
    success: float
    method: str
    trials: int | None
    verdict: str | None
    row: Mapping[str, Any]
    tables: Mapping[str, pandas.DataFrame]
    basis: str = "estimated"
    verdict_basis: str | None = None

    def __getitem__(self, column: str) -> Any:
        return self.row[column]


def evaluate(
    graph: Any, criterion: str | Callable[..., Any] = "ef", *, out: str | os.PathLike[str] | None = None, **keys: Any
) -> Result:
    """How likely is `graph` to meet `criterion`? One run gives the number and all its tables.

    Args:
        graph: A networkx graph, a list or array of (u, v) or (u, v, attributes), a path, or a family such as
            "torus(8,8)". Nodes may be any values with distinct text, such as numbers or tuples.
        criterion: "ef", "mef", "pairs", "traffic", "damage", or your own function of a `NetworkStates`.
            A router's name, such as "sidetracking", asks whether a message is delivered, and so does the key `router`.
            With `n`, for a cube that is not stored, `graph` is None.
        out: A folder for the result files and the journal. A graph given as an object is stored there too.
        **keys: Any key of a spec, with one value. With `hours`, the criterion must hold through a mission.
            Where a key names an attribute, or has a twin that does, it also takes a dict: `p={(u, v): 0.01}`,
            `node_p={u: 0.001}`, `mtbf={(u, v): "10y"}`. `(u, v, k)` is a multigraph's link with the key k,
            or else the k-th of parallel links, from 0. A pandas Series serves as a dict.
            `demands` takes {(source, destination): volume}. Also `workers`, `scheduler`, `memory`, `fresh`,
            `allow_code`, `quiet` and `engine`, as in `run`.

    Raises:
        InputError: A key or the graph is wrong, or they stand for more than one point.
        RunError: The run could not finish.

    >>> round(evaluate([(0, 1), (1, 2), (2, 0)], p=0.1).failure, 6)
    0.028
    """
    options = options_in(keys)
    with status_line(options.progress):
        prepared = prepare(_question(graph, criterion, keys), options)
    if len(prepared.plans) != 1:
        raise InputError(
            f"evaluate takes one point, and these keys make {len(prepared.plans)}. Sweep with faultsim.run."
        )
    results = finish(prepared, options, out).results
    (outcome,), (row,) = results.outcomes, results.main.rows
    estimate = outcome.estimate
    return Result(
        failure=estimate.failure,
        interval=(estimate.failure_low, estimate.failure_high),
        success=estimate.success,
        method=outcome.method,
        trials=outcome.trials,
        verdict=row.get("verdict"),
        row=row,
        tables=frames_of({name: Table.of(rows) for name, rows in outcome.tables.items()}),
        basis=outcome.basis,
        verdict_basis=row.get("verdict_basis"),
    )._showing([default_grid(results, title=f"{row['experiment']} on {row.get('graph') or 'a cube'}")])


def _question(graph: Any, criterion: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """The spec of `evaluate`."""
    names_routing = isinstance(criterion, str) and criterion in ("routing", *ROUTERS)
    if not names_routing and keys.get("router") is None:
        experiment = "injection" if keys.get("hours") is not None else "static"
        return {"experiment": experiment, "criterion": criterion, **spec_of(graph, keys)}
    if not names_routing and criterion != "ef":
        raise InputError("a router and a criterion cannot be used together. Keep one.")
    if "p" in keys and "node_p" not in keys:  # in routing p means nodes, also as a dict
        keys = {"node_p" if name == "p" else name: value for name, value in keys.items()}
    return {"experiment": criterion if names_routing else "routing", **spec_of(graph, keys)}


def network(text: str | os.PathLike[str], **keys: Any) -> Any:
    """The networkx graph of a topology file or a family, as faultsim reads it.

    Args:
        text: A path, a family such as "slim_fly(5)", or "topohub(sndlib/germany50)".
        **keys: The keys that go with `graph`: `graph_seed`, `graph_format`, `ends`, `only`, `node_table`,
            `directions` and `component`.

    Returns:
        A Graph, or a MultiGraph if links are parallel, or their directed kin under `directions="directed"`. Nodes
        are the file's ids, or a family's numbers. Attributes that are numbers or booleans throughout are such. Hosts
        have the `type` "host" unless the file gives types.

    Raises:
        InputError: It cannot be read, or it holds several networks.

    >>> network("hypercube(3)").number_of_edges()
    12
    """
    read = network_of(text, keys)
    graph = for_python(read, as_given=True)
    if read.hosts is not None and "type" not in read.node_data:
        names = list(graph)
        graph.add_nodes_from((names[host] for host in read.hosts.tolist()), type="host")
    return graph
