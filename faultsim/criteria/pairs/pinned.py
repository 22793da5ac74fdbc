"""The exact chance that some services all have a whole route. Only the parts on those routes matter.

Each link of each hop of each route gets a bit, which is set once the link is unusable. A hop with all its bits set
breaks its route, and then all the route's bits are set. A service with all its bits set has failed.

The parts are taken one at a time, and a *state* is the bits that their faults have set so far, with its probability.
Two things keep the states few. Parts that set the same bits are taken together, so that two routes without parallel
links have just three *causes*: of the one, of the other, and of both. And the bits of a hop or a service are cleared
once no further cause bears on it. Probabilities are only multiplied and added, so a small one keeps its digits.

Under an exact number of faults, a state also has how many of those are still to be placed. With repair rates the
probabilities are complex, and carry the outage rate as in `connectivity/exact/columns.py`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from faultsim.core.budget import Budget, OutOfReach
from faultsim.criteria.connectivity.exact.columns import with_rates
from faultsim.criteria.pairs.routes import Hops
from faultsim.faults.static import StaticFaults, hypergeometric

_MOST_BITS, _MOST_STATES = 4096, 2**16
"""Past these the states are too many or too long, and sampling is the better way."""
_SECONDS_A_STATE = 1e-6
_TOO_TANGLED = "its routes have too many parts in common"


@dataclass
class _Cause:
    """Parts that each set the same bits."""

    bits: int = 0
    touched: set[tuple[int, int, int]] = field(default_factory=set)
    """The bits of each hop that it bears on, of its route, and of its service."""
    parts: list[int] = field(default_factory=list)

    def after(self, bits: int) -> int | None:
        """The bits once one of its parts is down, or None if a service has failed then."""
        bits |= self.bits
        for hop, route, service in self.touched:
            if bits & hop == hop:
                bits |= route
                if bits & service == service:
                    return None
        return bits


class RouteSolver:
    def __init__(self, faults: StaticFaults) -> None:
        graph = faults.graph
        self.p: list[complex] = (faults.part_p if faults.repair_rate is None else with_rates(faults)).tolist()
        self.pools = [pool for pool in faults.pools if pool]
        self.pool_of = {part: number for number, pool in enumerate(self.pools) for part in pool.parts.tolist()}
        felling = [[component] for component in range(graph.links + graph.nodes)]
        for part, group in enumerate(faults.groups, len(felling)):
            for component in group.components(graph.links).tolist():
                felling[component].append(part)
        self.blocking = [
            [part for part in (*felling[link], *felling[a], *felling[b]) if self.p[part] or part in self.pool_of]
            for link, (a, b) in enumerate((graph.links + graph.ends).tolist())
        ]
        """For each link, the parts that can make it unusable."""

    def __call__(self, services: Sequence[Sequence[Hops]], budget: Budget) -> tuple[complex, complex]:
        """Success and failure. Each service has its routes."""
        if not all(services):
            return 0, 1
        budget = budget.part()
        causes = self._causes(services)
        settled = _settled_by(causes)
        unplaced = [len(pool.parts) for pool in self.pools]
        states: dict[tuple[int, tuple[int, ...]], complex] = {(0, tuple(pool.down for pool in self.pools)): 1}
        failure: complex = 0
        for cause, clearings in zip(causes, settled, strict=True):
            following: dict[tuple[int, tuple[int, ...]], complex] = defaultdict(complex)
            outcomes = {left: list(self._outcomes(cause, left, unplaced)) for left in {left for _, left in states}}
            for (bits, left), chance in states.items():
                spared, struck = _cleared(bits, clearings), _cleared(cause.after(bits), clearings)
                for any_down, then_left, share in outcomes[left]:
                    if (then := struck if any_down else spared) is None:
                        failure += chance * share
                    elif share:
                        following[then, then_left] += chance * share
            states = following
            if (pool := self.pool_of.get(cause.parts[0])) is not None:
                unplaced[pool] -= len(cause.parts)
            if len(states) > _MOST_STATES:
                raise OutOfReach(_TOO_TANGLED)
            budget.spend(_SECONDS_A_STATE * len(states) * (1 + len(cause.touched)))
        # A certain failure must not keep the rounding of its sum, and so seem to end now and then.
        return (sum(states.values()), failure) if states else (0, 1)

    def _causes(self, services: Sequence[Sequence[Hops]]) -> list[_Cause]:
        """In order along the routes, so that a hop is soon settled."""
        if sum(len(hop) for routes in services for route in routes for hop in route) > _MOST_BITS:
            raise OutOfReach(_TOO_TANGLED)
        by_part: dict[int, _Cause] = defaultdict(_Cause)
        for link, bit, masks in _numbered(services):
            for part in self.blocking[link]:
                by_part[part].bits |= bit
                by_part[part].touched.add(masks)
        merged: dict[tuple[int, int | None], _Cause] = {}
        for part, cause in by_part.items():
            broken = {route for hop, route, _ in cause.touched if cause.bits & hop == hop}
            cause.bits |= sum(broken)
            cause.touched = {
                (route if route in broken else hop, route, service) for hop, route, service in cause.touched
            }
            merged.setdefault((cause.bits, self.pool_of.get(part)), cause).parts.append(part)
        return list(merged.values())

    def _outcomes(
        self, cause: _Cause, left: tuple[int, ...], unplaced: Sequence[int]
    ) -> Iterator[tuple[bool, tuple[int, ...], complex]]:
        """Whether any of its parts is down, the faults that each pool has `left` then, and the chance of that."""
        pool = self.pool_of.get(cause.parts[0])
        if pool is None:
            none: complex = 1
            some: complex = 0
            for part in cause.parts:
                some += none * self.p[part]
                none *= 1 - self.p[part]
            yield from ((False, left, none), (True, left, some))
            return
        for down, chance in enumerate(hypergeometric(unplaced[pool], left[pool], len(cause.parts))):
            yield down > 0, (*left[:pool], left[pool] - down, *left[pool + 1 :]), chance


def _numbered(services: Sequence[Sequence[Hops]]) -> Iterator[tuple[int, int, tuple[int, int, int]]]:
    """Each link of each hop, with its bit, and the bits of its hop, its route and its service."""
    first = 0

    def next_bits(count: int) -> int:
        return ((1 << count) - 1) << first

    for routes in services:
        of_service = next_bits(sum(len(hop) for route in routes for hop in route))
        for route in routes:
            of_route = next_bits(sum(map(len, route)))
            for hop in route:
                masks = next_bits(len(hop)), of_route, of_service
                for link in hop:
                    yield link, next_bits(1), masks
                    first += 1


def _settled_by(causes: Sequence[_Cause]) -> list[list[tuple[int, int]]]:
    """For each cause, the hops and services on which it is the last to bear. See `_cleared`."""
    last = {}
    for place, cause in enumerate(causes):
        for hop, route, service in cause.touched:
            last[service, service] = place
            if hop != route:
                last[hop, route] = place
    settled: list[list[tuple[int, int]]] = [[] for _ in causes]
    for masks, place in last.items():
        settled[place].append(masks)
    return settled


def _cleared(bits: int | None, settled: Sequence[tuple[int, int]]) -> int | None:
    """Without the first of each two masks, unless the second is all set: a route that is broken stays so."""
    for mask, whole in settled:
        if bits is not None and bits & whole != whole:
            bits &= ~mask
    return bits
