"""Fault injection over a mission (the global fault model paper): is the network connected at every instant?"""

from faultsim.experiments.injection.parameters import KEYS, resolve
from faultsim.experiments.injection.plans import plan
from faultsim.model.experiment import Experiment

INJECTION = Experiment(
    name="injection",
    summary="Probability that the network stays connected through a whole mission",
    keys=KEYS,
    resolve=resolve,
    plan=plan,
    parameters=(
        *("graph", "graph_seed", "hours", "node_permanent", "node_transient", "link_permanent", "link_transient"),
        *("correlated1", "correlated2", "burst", "burst_hits", "burst_rate", "recovery", "clusters"),
    ),
    shown=("downtime",),
)
