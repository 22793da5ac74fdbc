"""The experiments: from a spec's keys to a problem, and from its answer to columns."""

from faultsim.experiments.injection import INJECTION
from faultsim.experiments.routing import ROUTING
from faultsim.experiments.static import SHORT_FORMS, STATIC

EXPERIMENTS = {experiment.name: experiment for experiment in (ROUTING, INJECTION, STATIC, *SHORT_FORMS)}
