"""Result files. Each appears whole or not at all."""

from __future__ import annotations

import contextlib
import json
import os
import platform
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from faultsim.model.errors import InputError, RunError
from faultsim.model.tree import Node
from faultsim.model.version import VERSION
from faultsim.report.results import Results, plain

RECORD_VERSION = 1


def prepare_folder(folder: Path) -> None:
    """Find out now, and not after the run, that nothing can be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise InputError(f"cannot write in {folder} ({error.strerror}). Choose another --out.") from None


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """All are written out before any is put in place, so a full disk leaves the old set as it was."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in contents}
    path = Path()
    try:
        for path, content in contents.items():
            with drafts[path].open("wb") as file:
                file.write(content if isinstance(content, bytes) else content.encode(errors="replace"))
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise RunError(f"cannot write {path} ({error.strerror}). Free some space or choose another --out.") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def record(results: Results, overrides: Mapping[str, str]) -> str:
    """What someone else needs to make these results again. `spec` is itself a spec."""
    import numpy
    import scipy

    inputs = {results.spec.source: results.spec.digest} if results.spec.digest else {}
    for outcome in results.outcomes:
        for value in outcome.point.values.values():
            if digest := getattr(value, "file_digest", None):
                inputs[str(value)] = digest
    seeds = list(dict.fromkeys(outcome.point["seed"] for outcome in results.outcomes))
    document = {
        "format": RECORD_VERSION,
        "source": results.spec.source,
        "options": dict(overrides),
        "seed": seeds[0] if len(seeds) == 1 else seeds,
        "versions": {
            "faultsim": VERSION,
            "python": platform.python_version(),
            "numpy": numpy.__version__,
            "scipy": scipy.__version__,
        },
        "input_sha256": inputs,
        "spec": {"runs": [{key: _stored(value) for key, value in run.items()} for run in results.spec.runs]},
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _stored(value: Any) -> Any:
    if isinstance(value, Node):
        return _stored(value.content)
    if isinstance(value, dict):
        return {key: _stored(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(item) for item in value]
    return plain(value)


def is_input(path: Path, results: Results) -> bool:
    """Whether `path` is a file that the results came from, as net.csv may be for net.yaml."""
    points = (outcome.point for outcome in results.outcomes)
    read = ((point, value) for point in points for value in point.values.values())
    sources = {
        point.folder / os.path.expanduser(str(value)) for point, value in read if getattr(value, "file_digest", None)
    }
    return path.exists() and any(source.exists() and source.samefile(path) for source in sources)
