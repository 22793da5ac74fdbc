"""The experiments. Each lives in one folder, and is listed here."""

from faultsim.experiments.edge_faults import EF, MEF
from faultsim.experiments.injection import INJECTION
from faultsim.experiments.routing import ROUTING

EXPERIMENTS = {experiment.name: experiment for experiment in (ROUTING, INJECTION, EF, MEF)}
