"""How likely is a network to keep working when its parts fail?

`evaluate` answers one question about one network, `run` runs a spec, and `network` reads a topology.
`impact` says what each failure does, and `compare` what a change made worse. `weakest` ranks what to harden, and
`design` chooses what to build. `polynomial` counts the fault sets that a network survives, and `plot` draws a spec.
`fit` finds rates from a log of tickets, and `replay` what that log did to each service.

Three papers are reproduced, and in each one's folder "the paper" means that one: Gordon and Stout on hypercube routing
in `routing`, the global fault model paper in `injection`, and Jia and Qian on edge faults in `criteria.connectivity`
and `criteria.menger`. Every other question is a folder of `criteria`. docs/architecture.md follows one spec through.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from faultsim.base.errors import InputError, RunError
from faultsim.base.version import VERSION

if TYPE_CHECKING:
    from faultsim.api.advice import Design, WeakSpots, design, weakest
    from faultsim.api.counting import Polynomial, polynomial
    from faultsim.api.field_data import fit, replay
    from faultsim.api.gates import Gate, compare, impact
    from faultsim.api.pictures import plot
    from faultsim.api.running import Result, evaluate, network, run
    from faultsim.criteria.custom.criterion import NetworkStates

__version__ = VERSION
__all__ = [
    "Design",
    "Gate",
    "InputError",
    "NetworkStates",
    "Polynomial",
    "Result",
    "RunError",
    "WeakSpots",
    "compare",
    "design",
    "evaluate",
    "fit",
    "impact",
    "network",
    "plot",
    "polynomial",
    "replay",
    "run",
    "weakest",
]

# Imported on first use, so that `faultsim --help` does not wait for NumPy.
_HOMES = {
    "NetworkStates": "criteria.custom.criterion",
    "Result": "api.running",
    "evaluate": "api.running",
    "network": "api.running",
    "run": "api.running",
    "WeakSpots": "api.advice",
    "Design": "api.advice",
    "design": "api.advice",
    "weakest": "api.advice",
    "Polynomial": "api.counting",
    "polynomial": "api.counting",
    "Gate": "api.gates",
    "impact": "api.gates",
    "compare": "api.gates",
    "plot": "api.pictures",
    "fit": "api.field_data",
    "replay": "api.field_data",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'faultsim' has no attribute {name!r}")
    return getattr(import_module(f"faultsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
