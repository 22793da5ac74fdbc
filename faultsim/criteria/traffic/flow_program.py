"""Multi-commodity flow as a linear program, solved by HiGHS.

All traffic to one destination is one commodity. The columns are its flow in each direction, each demand's shortfall,
and a factor on all demands. A row for each commodity and node says: out − in + shortfall = factor × volume. A row for
each direction caps the sum of its flows, and a fault sets that cap to 0.

Every state is solved from the intact network's basis with the solver's memory cleared, so that no answer depends on
the states that came before it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from faultsim.criteria.traffic.offered import FITS, Offered
from faultsim.model.arrays import Flags, Indices, Reals
from faultsim.model.errors import RunError

_SIZE = 2.0**10
"""The median volume is scaled to about this, far above the solver's absolute tolerance."""
_TOLERANCE = 1e-9
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights would be computed afresh for each state
    "primal_feasibility_tolerance": _TOLERANCE,
    "dual_feasibility_tolerance": _TOLERANCE,
}


class Solved(NamedTuple):
    value: float
    prices: Reals
    """What the objective would gain, to first order, if each direction's capacity were doubled."""


class FlowProgram:
    """Finds the least shortfall at a factor of 1; or if `growing`, the greatest factor with no shortfall."""

    def __init__(self, offered: Offered, growing: bool) -> None:
        import highspy

        self.highspy, self.growing, self.demands = highspy, growing, offered.demands.listed()
        volume = self.demands.volume * offered.scale
        # Powers of two change no digit. A growing program has its own unit for volumes, so `scale` cannot upset it.
        self.volume_unit = _unit(volume)
        self.capacity_unit = _unit(offered.capacity) if growing else self.volume_unit
        self.volume, self.capacity = volume / self.volume_unit, offered.capacity / self.capacity_unit
        self.solver: Any = highspy.Highs()
        for option in _OPTIONS.items():
            self.solver.setOptionValue(*option)
        self.solver.passModel(self._model(offered))
        self.basis: Any = None

    def shortfall(self, usable: Flags, joined: Flags) -> float:
        """The volume that has a path but does not fit. `joined` flags the demands that have one."""
        solved = self._solve(usable, joined)
        fits = solved.value <= FITS * solved.prices.sum() + _TOLERANCE
        return 0.0 if fits else solved.value * self.volume_unit

    def growth(self, usable: Flags, joined: Flags) -> Solved:
        """The factor for the demands that have a path. At least one must."""
        solved = self._solve(usable, joined)
        return Solved(-solved.value * self.capacity_unit / self.volume_unit, solved.prices)

    def _solve(self, usable: Flags, joined: Flags) -> Solved:
        solver, caps = self.solver, np.where(usable.repeat(2), self.capacity, 0.0)
        if self.basis is None:
            self._run()
            self.basis = solver.getBasis()
        # A demand with no path may fall short by any amount. Nothing must then flow to its source, to vanish there.
        freed = np.flatnonzero(~joined & self.growing)
        closed = len(joined) + np.flatnonzero(np.isin(self.flow_row, self.origin_row[freed]))
        down = np.flatnonzero(caps == 0).tolist()
        solver.clearSolver()
        self._bound(freed, closed, down, caps)
        if self.basis.valid:
            solver.setBasis(self.basis)
        if not self._run():
            solver.clearSolver()
            if not self._run():
                status = solver.modelStatusToString(solver.getModelStatus())
                raise RunError(
                    f"HiGHS could not solve a state ({status}). Bring volumes and capacities closer in size."
                )
        value, prices = solver.getObjectiveValue(), np.abs(solver.getSolution().row_dual[: len(caps)]) * caps
        self._bound(closed, freed, down, self.capacity)
        return Solved(value if self.growing else value - self.volume[~joined].sum(), prices)

    def _bound(self, opened: Indices, closed: Indices, rows: list[int], caps: Reals) -> None:
        for columns, most in [(opened, np.inf), (closed, 0.0)]:
            if size := len(columns):
                self.solver.changeColsBounds(size, columns.astype(np.int32), np.zeros(size), np.full(size, most))
        for row in rows:
            self.solver.changeRowBounds(row, -np.inf, caps[row])

    def _run(self) -> bool:
        self.solver.run()
        return bool(self.solver.getModelStatus() == self.highspy.HighsModelStatus.kOptimal)

    def _model(self, offered: Offered) -> Any:
        """The shortfalls are the first columns, and the caps the first rows."""
        from scipy.sparse import csc_matrix

        paths, demands, caps = offered.paths, self.demands, len(self.capacity)
        nodes, arcs, sinks = paths.graph.nodes, paths.arcs(), demands.destinations
        tail = np.repeat(np.arange(nodes), np.diff(arcs.first))
        arrives = arcs.head == sinks[:, None]
        commodity, arc = np.nonzero((tail != sinks[:, None]) & (arrives | paths.relays[arcs.head]))
        flows, onward = len(demands) + np.arange(len(arc)), ~arrives[commodity, arc]
        self.origin_row = origin = caps + np.searchsorted(sinks, demands.destination) * nodes + demands.source
        self.flow_row, factor = caps + commodity * nodes + arcs.head[arc], len(demands) + len(arc)
        entries: list[tuple[Any, Any, Any]] = [
            (origin, np.arange(len(demands)), 1.0),
            (2 * arcs.link[arc] + arcs.side[arc], flows, 1.0),
            (caps + commodity * nodes + tail[arc], flows, 1.0),
            (self.flow_row[onward], flows[onward], -1.0),
            (origin, factor, -self.volume),
        ]
        row, column, value = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
        rows = caps + len(sinks) * nodes
        matrix = csc_matrix((value, (row.astype(np.intp), column.astype(np.intp))), (rows, factor + 1))
        cost, low, high = np.zeros(factor + 1), np.zeros(factor + 1), np.full(factor + 1, np.inf)
        if self.growing:
            cost[factor], high[: len(demands)] = -1, 0
        else:
            cost[: len(demands)], high[: len(demands)], low[factor], high[factor] = 1, self.volume, 1, 1
        model = self.highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_, model.col_lower_, model.col_upper_ = cost, low, high
        model.row_lower_ = np.concatenate([np.full(caps, -np.inf), np.zeros(rows - caps)])
        model.row_upper_ = np.concatenate([self.capacity, np.zeros(rows - caps)])
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        return model


def _unit(values: Reals) -> float:
    return float(2.0 ** np.frexp(np.median(values))[1] / _SIZE)
