"""A routing problem as a job. This is where a chunk of trials is given to the walk, to its twin, or to a search."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from faultsim.base.engine import use_compiled
from faultsim.base.job import Chunk, Job, Sampler, identity
from faultsim.base.tally import Tally
from faultsim.routing.cube import Cube, CubeFaults
from faultsim.routing.many_messages import PATTERNS, ManyMessages
from faultsim.routing.routers import ROUTERS, Router
from faultsim.routing.stored_graph import GraphSetting, StoredGraph
from faultsim.routing.view import RandomChoices
from faultsim.routing.walk import Journeys, fates_of_shortest, hop_limit, hop_limits, walk
from faultsim.spec.user_code import UserFunction

VERSION = 2
_SECONDS_A_PORT, _SECONDS_A_HOP = 6e-9, 1e-4
"""About what NumPy takes to look at one neighbour, and for the calls of one hop, however few the messages."""


@dataclass(frozen=True)
class RoutingProblem:
    network: Cube | GraphSetting
    router: str | UserFunction
    informed: bool
    """Whether a node knows which of its neighbours are faulty: the paper's Model 2, and else its Model 1."""
    mpl: float
    """The hop limit, as a multiple of the distance without faults."""
    detours: bool = False
    count_tunnels: bool = False
    """It changes the job, but not its faults or choices."""

    @property
    def many(self) -> bool:
        """Whether a trial has many messages."""
        return isinstance(self.network, GraphSetting) and self.network.pairs in PATTERNS

    def job(self) -> Job:
        name = self._choice_stream()
        if not isinstance(self.router, str):
            name = identity(name, self.router.file_digest, self.router.code_digest)
            if isinstance(self.network, GraphSetting) and self.network.numbers is not None:
                name = identity(name, self.network.numbers)
        if self.count_tunnels:
            name = identity(name, "tunnels")
        power_of_two = 1 << (max(self._trials_that_fit(), 1).bit_length() - 1)
        return Job(name, self._prepare, largest_chunk=min(power_of_two, 2**16), first_chunk=10_000)

    def _prepare(self) -> Sampler:
        fault_stream, choice_stream = self._fault_stream(), self._choice_stream()
        if isinstance(self.router, str):
            router = ROUTERS.get(self.router)  # None for `shortest`
        else:
            router = Router(self.router.function(), marks=True, retraces=True, custom=True)
        network = self.network if isinstance(self.network, Cube) else StoredGraph(self.network)
        if isinstance(network, StoredGraph) and self.many:
            many = ManyMessages(network, router, self.informed, self.mpl, self.detours)
            return lambda chunk: many.run(chunk.size, chunk.generator(fault_stream), chunk.generator(choice_stream))

        def one_message_a_trial(chunk: Chunk) -> Tally:
            fault_rng, choice_rng = chunk.generator(fault_stream), chunk.generator(choice_stream)
            if router is None:
                distance, hops = network.shortest(fault_rng, chunk.size)
                journeys = Journeys(distance, fates_of_shortest(hops, hop_limits(self.mpl, distance)), hops)
            elif isinstance(network, Cube) and (twin := self._twin(network, chunk.size)):
                faults, keys = CubeFaults(network, fault_rng, chunk.size), RandomChoices(choice_rng, chunk.size).keys
                fates, hops = import_module(twin).walks(faults, keys, hop_limit(self.mpl, network.n), router.marks)
                journeys = Journeys(np.full(chunk.size, network.n), fates, hops)
            else:
                start = network.start(fault_rng, chunk.size)
                journeys = walk(start, router, self.informed, self.mpl, choice_rng, count_tunnels=self.count_tunnels)
            return journeys.tally()

        return one_message_a_trial

    def _twin(self, cube: Cube, trials: int) -> str | None:
        """The module of the compiled walk that covers this chunk, if there is one and it is worth loading."""
        if self.router not in ("sidetracking", "backtracking") or not self.informed or self.count_tunnels:
            return None
        # Model B reveals nodes in an order that all messages share. And the twin takes a part to be live if its hash
        # reaches a bar, which at p = 1 would lie beyond the hashes' range.
        if cube.node_faults is not None or max(cube.node_p, cube.link_p) >= 1:
            return None
        # A rough guess, which decides only the engine: a message wanders once it is so near its goal that it expects no
        # live forward port, and for a time that grows quickly with that distance.
        wanders_within = 1 / ((1 - cube.node_p) * (1 - cube.link_p))
        hops = min(cube.n + wanders_within**3 / 2, hop_limit(self.mpl, cube.n), 5 * cube.n)
        twin = "faultsim.routing." + ("cube_kernel" if cube.has_short_codes and not cube.link_p else "wide_cube_kernel")
        return twin if use_compiled(hops * (trials * cube.n * _SECONDS_A_PORT + _SECONDS_A_HOP), twin) else None

    def _fault_stream(self) -> str:
        """Seeds the faults and the pairs. The router and the detours are left out, so that all face the same."""
        if isinstance(self.network, GraphSetting):
            return identity("routing", VERSION, self.network.fingerprint())
        cube = self.network
        return identity("routing", VERSION, cube.n, "farthest", cube.node_p, cube.link_p, cube.node_faults)

    def _choice_stream(self) -> str:
        """Seeds the choices. A user's code is left out, so that a seed gives the same wherever it was written."""
        router = self.router if isinstance(self.router, str) else None
        detours = ["detours"] if self.detours else []
        return identity(self._fault_stream(), router, self.informed, self.mpl, *detours)

    def _trials_that_fit(self) -> int:
        """A chunk's arrays should take tens of megabytes, and its work a fraction of a second."""
        if isinstance(self.network, Cube):
            if self.network.node_faults is None:
                return 2**21 // self.network.n
            return 2**20 // self.network.n**2  # Model B remembers each node looked at, and a long walk looks at many
        graph = self.network.faults.graph
        components = graph.nodes + graph.links
        if self.many:
            return min(2**16 // len(self.network.terminals), 2**23 // components)
        return min(2**19 // int(graph.degrees.max()), 2**26 // components)
