"""Edge-fault tolerance (Jia and Qian): is the network connected, or strongly Menger, at one moment?"""

from dataclasses import replace

from faultsim.experiments.static.parameters import EF_KEYS, MEF_KEYS, resolve
from faultsim.experiments.static.plans import plan
from faultsim.model.experiment import Experiment

EF = Experiment(
    name="ef",
    summary="Probability that the network stays connected",
    keys=EF_KEYS,
    resolve=resolve,
    plan=plan,
    parameters=("graph", "graph_seed", "link_p", "f", "node_p"),
    shown=("count",),
    p_means="link_p",
)
MEF = replace(
    EF,
    name="mef",
    summary="Probability that any two nodes keep as many disjoint paths as their smaller degree",
    keys=MEF_KEYS,
)
