"""`faultsim.plot`."""

from __future__ import annotations

import base64
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultsim.api.running import finish, options_in
from faultsim.base.errors import InputError
from faultsim.runner.progress import status_line
from faultsim.spec.sources import from_python
from faultsim.study.pipeline import prepare

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Figures(list["Figure"]):
    """A list that a notebook shows as its pictures."""

    def _repr_html_(self) -> str:
        from faultsim.output.figures import to_bytes

        encoded = (base64.b64encode(to_bytes(figure, "png")).decode() for figure in self)
        return "\n".join(f'<img src="data:image/png;base64,{each}">' for each in encoded)


def plot(
    spec: str | os.PathLike[str] | Mapping[str, Any], *, out: str | os.PathLike[str] | None = None, **keys: Any
) -> list[Figure]:
    """Run a spec and return its pictures as matplotlib figures, the main one first.

    Args:
        spec: As in `run`.
        out: A folder for the result files and the journal. The figures are not saved: `figure.savefig` does that.
        **keys: The options of `run`, and keys that override the spec's, such as `figure={"y_min": 0, "width": "85mm"}`.

    Returns:
        A list of figures. Each one's `get_label()` is the name that the command `plot` would give its file.

    Raises:
        InputError: The spec is wrong, or gives nothing to draw.
        RunError: The run could not finish.

    >>> plot("ef graph=ring(8) p=0.1..0.5")[0].axes[0].get_ylabel()
    'probability of success'
    """
    from faultsim.report.pictures import NO_PICTURE, figures_of

    options = options_in(keys)
    changes = from_python({name: value for name, value in keys.items() if value is not None}).named()
    with status_line(options.progress):
        finished = finish(prepare(spec, options, changes), options, out)
        figures = figures_of(finished, options, None if out is None else Path(out))
    if not figures:
        raise InputError(f"{finished.results.spec.source} {NO_PICTURE}")
    return Figures(figures)
