"""A routing point as a job."""

from __future__ import annotations

from dataclasses import dataclass

from faultsim.experiments.routing import cube_twin
from faultsim.experiments.routing.cube import Cube
from faultsim.experiments.routing.cube_faults import CubeFaults
from faultsim.experiments.routing.custom import own_router
from faultsim.experiments.routing.graph_world import GraphWorld
from faultsim.experiments.routing.journeys import DELIVERED, HOP_LIMIT, STUCK, Journeys
from faultsim.experiments.routing.luck import Luck
from faultsim.experiments.routing.routers import ROUTERS
from faultsim.experiments.routing.walk import hop_limits, walk
from faultsim.experiments.routing.worlds import FaultModel, World, hop_limit
from faultsim.model.engine import use_compiled
from faultsim.model.job import Chunk, Job, Sampler, identity
from faultsim.model.tally import Tally
from faultsim.model.user_code import UserFunction
from faultsim.topology.network import Graph

VERSION = 2


@dataclass(frozen=True)
class Trials:
    network: int | Graph
    """A cube's dimension, or a graph."""
    pairs: str | tuple[int, int]
    model: FaultModel
    router: str | UserFunction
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
        router = ROUTERS.get(self.router) if isinstance(self.router, str) else own_router(self.router)

        def run(chunk: Chunk) -> Tally:
            faults, choices = chunk.generator(stream), chunk.generator()
            if router is None:
                return self._shortest(world, chunk).tally()
            if isinstance(network, int) and cube_twin.covers(self.router, self.informed, self.model):
                limit = hop_limit(self.mpl, network)
                if use_compiled(cube_twin.numpy_seconds(network, self.model, limit, chunk.size)):
                    cube = CubeFaults(network, self.model, faults, chunk.size)
                    return cube_twin.compiled_walk(cube, router.marks, limit, Luck(choices, chunk.size)).tally()
            return walk(world.start(faults, chunk.size), router, self.informed, self.mpl, choices).tally()

        return run

    def _shortest(self, world: World, chunk: Chunk) -> Journeys:
        distances, lengths = world.shortest(chunk.generator(self.fault_stream()), chunk.size)
        journeys = Journeys(distances)
        journeys.end(lengths >= 0, DELIVERED, lengths[lengths >= 0])
        journeys.end(lengths < 0, STUCK)
        journeys.end(lengths > hop_limits(self.mpl, distances), HOP_LIMIT)
        return journeys
