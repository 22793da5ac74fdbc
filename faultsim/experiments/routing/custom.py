"""A researcher's own router, named as `module:name`."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import pickle
import sys
import traceback
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from faultsim.experiments.routing.routers import Router
from faultsim.experiments.routing.view import View
from faultsim.model.errors import InputError, RunError, quoted, suggest


@dataclass(frozen=True, repr=False)
class CustomRouter:
    """The function travels by value, so that workers need no copy of its file."""

    name: str
    pickled: bytes
    file_digest: str

    def __repr__(self) -> str:
        return self.name

    def router(self) -> Router:
        function = pickle.loads(self.pickled)

        def choose(view: View) -> Any:
            try:
                return function(view)
            except MemoryError:
                raise
            except (Exception, SystemExit) as error:
                frames = traceback.extract_tb(error.__traceback__)[1:]
                own = [frame for frame in frames if frame.filename == frames[0].filename]
                place = f" at line {own[-1].lineno}" if own else ""
                raise RunError(f"the router {self.name} failed{place}: {type(error).__name__}: {error}") from None

        return Router(choose, marks=True, retraces=True, custom=True)


def load_router(source: Any, folder: Path, allow_code: bool) -> CustomRouter:
    """`source` is `module:name`, or from Python the function itself."""
    import cloudpickle

    if callable(source):
        pickled = cloudpickle.dumps(source)
        try:
            text = inspect.getsource(inspect.getmodule(source) or source)
        except (OSError, TypeError):
            text = ""
        return CustomRouter(
            getattr(source, "__name__", "custom"), pickled, hashlib.sha256(pickled + text.encode()).hexdigest()
        )
    if not allow_code:
        raise InputError(
            f"router={source} would run Python code. If you trust it, add --allow-code (in Python, allow_code=True)."
        )
    module_name, _, name = source.rpartition(":")
    module, code = _load(module_name, folder)
    function = getattr(module, name, None)
    if not callable(function):
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(f"{module_name} has no function {quoted(name)}. {suggest(name, functions)}")
    try:
        return CustomRouter(source, cloudpickle.dumps(function), hashlib.sha256(code + name.encode()).hexdigest())
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{source} cannot be sent to workers ({error}). Keep open files and locks out of it."
        ) from None


def _load(name: str, folder: Path) -> tuple[ModuleType, bytes]:
    """A file beside the spec comes first, then the import path."""
    path = folder / (name if name.endswith(".py") else name.replace(".", "/") + ".py")
    sys.path.insert(0, str(folder.resolve()))
    try:
        if not path.is_file():
            module = importlib.import_module(name)
            return module, Path(module.__file__).read_bytes() if module.__file__ else b""
        # Left out of sys.modules, so that it is pickled by value and read afresh after each edit.
        loader = _UncachedLoader(f"faultsim_router_{path.stem}", str(path))
        module = ModuleType(loader.name)
        module.__file__ = str(path)
        sys.modules[loader.name] = module
        try:
            loader.exec_module(module)
        finally:
            del sys.modules[loader.name]
        return module, path.read_bytes()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load {quoted(name)} ({type(error).__name__}: {error}). Put a working {path.name} beside the spec."
        ) from None
    finally:
        sys.path.remove(str(folder.resolve()))


class _UncachedLoader(SourceFileLoader):
    """Python's bytecode cache goes by whole seconds, and can miss a quick edit."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)
