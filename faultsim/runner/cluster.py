"""Chunks on a Dask cluster. A job carries all its data, so workers need no shared disk."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Collection
from typing import Any

import numpy as np

from faultsim.model.engine import Engine
from faultsim.model.errors import InputError, RunError
from faultsim.model.job import Chunk, Job
from faultsim.model.version import VERSION
from faultsim.runner.executors import run_chunk

CONNECT_SECONDS = 10
log = logging.getLogger("faultsim")


def _run_checked(
    job: Job, chunk: Chunk, versions: tuple[str, str], engine: Engine = "auto", promised: float = 1.0
) -> Any:
    """Equal bytes are promised only for equal versions, so a worker with others must not answer."""
    if versions != (VERSION, np.__version__):
        raise RunError(
            f"a worker has faultsim {VERSION} and NumPy {np.__version__}, but this process has "
            f"{versions[0]} and {versions[1]}. Install the same versions on the workers."
        )
    return run_chunk(job, chunk, engine, promised)


class ClusterExecutor:
    def __init__(self, address: str, engine: Engine = "auto") -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install faultsim with its extra: pip install '.[cluster]'"
            ) from None
        self.address, self.engine = address, engine
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler: no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
            ) from None
        self.threads = 0
        self.counted_at = -np.inf

    def capacity(self) -> int:
        if time.monotonic() - self.counted_at > 2:
            self._check_connection()
            self.threads, self.counted_at = sum(self.client.nthreads().values()), time.monotonic()
            if not self.threads:
                log.warning(f"{self.address} has no workers yet. Waiting for one: `dask worker {self.address}`.")
        return 3 * max(self.threads, 1)

    def submit(self, job: Job, chunk: Chunk, promised: float = 1.0) -> Any:
        self._check_connection()
        versions, share = (VERSION, np.__version__), promised / max(self.threads, 1)
        return self.client.submit(_run_checked, job, chunk, versions, self.engine, share, pure=False)

    def wait(self, pending: Collection[Any]) -> Collection[Any]:
        self._check_connection()
        # distributed.wait needs a default client, which would take over the user's other Dask work.
        done = [future for future in pending if future.done()]
        time.sleep(0 if done else 0.003)
        return done

    def close(self) -> None:
        with contextlib.suppress(TimeoutError, OSError):
            self.client.close(timeout=1)

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise RunError(f"lost the scheduler at {self.address}. Start it again and repeat the command.")
