"""A researcher's own router."""

from faultsim.experiments.routing.routers import Router
from faultsim.model.user_code import UserFunction


def own_router(code: UserFunction) -> Router:
    return Router(code.function(), marks=True, retraces=True, custom=True)
