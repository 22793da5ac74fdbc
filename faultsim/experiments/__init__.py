"""The experiments. Each lives in one folder, and is listed here."""

from faultsim.experiments.injection import INJECTION
from faultsim.experiments.routing import ROUTING
from faultsim.experiments.static import EF, MEF

EXPERIMENTS = {experiment.name: experiment for experiment in (ROUTING, INJECTION, EF, MEF)}
