"""A routing point as a job."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from faultsim.experiments.routing import narrow_cube, wide_cube
from faultsim.experiments.routing.cube import Cube
from faultsim.experiments.routing.cube_faults import CubeFaults
from faultsim.experiments.routing.custom import CustomRouter
from faultsim.experiments.routing.graph_world import GraphWorld
from faultsim.experiments.routing.journeys import Journeys
from faultsim.experiments.routing.routers import ROUTERS
from faultsim.experiments.routing.walk import hop_limits, walk
from faultsim.experiments.routing.worlds import FaultModel, World, hop_limit
from faultsim.model.job import Chunk, Job, Sampler, identity
from faultsim.model.tally import Tally
from faultsim.topology.network import Graph

VERSION = 1


@dataclass(frozen=True)
class Trials:
    network: int | Graph
    """A cube's dimension, or a graph."""
    pairs: str | tuple[int, int]
    model: FaultModel
    router: str | CustomRouter
    informed: bool
    mpl: float

    def fault_stream(self) -> str:
        """The router is left out, so that all routers face the same faults and pairs."""
        network = self.network if isinstance(self.network, int) else self.network.digest
        return identity(
            "routing", VERSION, network, self.pairs, self.model.node_p, self.model.link_p, self.model.node_faults
        )

    def job(self) -> Job:
        router = self.router if isinstance(self.router, str) else self.router.file_digest
        if isinstance(self.network, int):
            # Model B remembers each node it has looked at, and a long walk looks at many.
            cells = 2**21 // self.network if self.model.node_faults is None else 2**20 // self.network**2
        else:
            cells = min(2**19 // int(self.network.degrees.max()), 2**26 // (self.network.nodes + self.network.links))
        largest = min(1 << max(cells, 1).bit_length() - 1, 2**16)
        return Job(identity(self.fault_stream(), router, self.informed, self.mpl), self.prepare, largest, 10_000)

    def prepare(self) -> Sampler:
        network, stream = self.network, self.fault_stream()
        world: World = (
            Cube(network, self.model) if isinstance(network, int) else GraphWorld(network, self.model, self.pairs)
        )
        router = ROUTERS.get(self.router) if isinstance(self.router, str) else self.router.router()

        def run(chunk: Chunk) -> Tally:
            faults, choices = chunk.generator(stream), chunk.generator()
            if router is None:
                return self._shortest(world, chunk).tally()
            if isinstance(network, int) and (fast_path := self._fast_path(network)):
                cube = CubeFaults(network, self.model, faults, chunk.size)
                return fast_path(cube, hop_limit(self.mpl, network), choices).tally()
            return walk(world.start(faults, chunk.size), router, self.informed, self.mpl, choices).tally()

        return run

    def _fast_path(self, n: int) -> Callable[[CubeFaults, int, np.random.Generator], Journeys] | None:
        if (
            self.router not in ("sidetracking", "backtracking")
            or not self.informed
            or self.model.node_faults is not None
        ):
            return None
        if n <= narrow_cube.UP_TO_DIMENSION and not self.model.link_p:
            return partial(narrow_cube.detour, marks_dead_ends=self.router == "backtracking")
        return wide_cube.sidetrack if n >= wide_cube.FROM_DIMENSION and self.router == "sidetracking" else None

    def _shortest(self, world: World, chunk: Chunk) -> Journeys:
        distances, lengths = world.shortest(chunk.generator(self.fault_stream()), chunk.size)
        too_long = lengths > hop_limits(self.mpl, distances)
        delivered = (lengths >= 0) & ~too_long
        journeys = Journeys(chunk.size)
        journeys.fail("stuck", lengths < 0)
        journeys.fail("hop_limit", too_long)
        journeys.deliver(lengths[delivered], distances[delivered])
        return journeys
