"""How likely is a network to keep working when its parts fail?"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from faultsim.model.errors import InputError, RunError
from faultsim.model.version import VERSION

if TYPE_CHECKING:
    from faultsim.api import run

__version__ = VERSION
__all__ = ["InputError", "RunError", "run"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `faultsim --help` does not wait for NumPy.
    if name == "run":
        from faultsim.api import run

        return run
    raise AttributeError(f"module 'faultsim' has no attribute {name!r}")
