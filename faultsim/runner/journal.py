"""Finished chunks in SQLite, so that a run goes on where it stopped."""

from __future__ import annotations

import logging
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from faultsim.model.errors import InputError, RunError
from faultsim.model.job import Chunk
from faultsim.model.tally import Tally

FORMAT_VERSION = 1
_BUSY_SECONDS = 30
_TABLE = """CREATE TABLE IF NOT EXISTS chunks (
    job TEXT, seed TEXT, position INTEGER, size INTEGER, tally TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (job, seed, position, size))"""
log = logging.getLogger("faultsim")


class Journal:
    def __init__(self, folder: Path) -> None:
        self.path = folder / ".faultsim" / "journal.sqlite"
        self.database: sqlite3.Connection | None = None
        try:
            self.path.parent.mkdir(exist_ok=True)
            ignore = self.path.parent / ".gitignore"
            if not ignore.exists() or not ignore.stat().st_size:
                ignore.write_text("*\n")
        except OSError as error:
            raise InputError(f"cannot write in {folder} ({error.strerror}). Choose another --out.") from None
        with self._guarded():
            self._connection()

    def get(self, chunk: Chunk) -> Tally | None:
        with self._guarded():
            query = "SELECT CAST(tally AS BLOB), checksum FROM chunks WHERE (job, seed, position, size) = (?, ?, ?, ?)"
            row = self._connection().execute(query, _key(chunk)).fetchone()
            if row and row[1] == _checksum(chunk, row[0] or b""):
                return Tally.from_json(row[0].decode())
            if row:
                log.warning(f"{self.path} holds damaged chunks. They are computed again.")
        return None

    def put(self, chunk: Chunk, tally: Tally) -> None:
        text = tally.to_json()
        with self._guarded():
            row = (*_key(chunk), text, _checksum(chunk, text.encode()))
            self._connection().execute("INSERT OR REPLACE INTO chunks VALUES (?, ?, ?, ?, ?, ?)", row)

    def forget(self, identity: str, seed: int) -> None:
        with self._guarded():
            self._connection().execute("DELETE FROM chunks WHERE (job, seed) = (?, ?)", (identity, str(seed)))

    def close(self) -> None:
        database, self.database = self.database, None
        if database is not None:
            with suppress(sqlite3.Error):
                database.close()

    def _connection(self) -> sqlite3.Connection:
        if self.database is None:
            self.database = sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None)
            version = self.database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has format {version}, and this faultsim reads up to {FORMAT_VERSION}. "
                    "Upgrade faultsim, or choose another --out."
                )
            _use_write_ahead_log(self.database)
            self.database.execute(_TABLE)
            if version < FORMAT_VERSION:
                self.database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        return self.database

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Set a damaged file aside and go on. Anything else, such as a full disk, stops the run."""
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            self.close()
            # A damaged schema shows as a plain SQL error, since the statements here are fixed.
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code == sqlite3.SQLITE_READONLY:
                raise RunError(
                    f"{self.path} is read-only. Make it writable, remove it, or choose another --out."
                ) from None
            if code not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise RunError(
                    f"cannot write {self.path} ({error}). Free some space or choose another --out, "
                    "then repeat the command: finished work and earlier results are kept."
                ) from None
            aside = self.path.with_name("journal.damaged")
            for suffix in ("", "-wal", "-shm"):
                with suppress(FileNotFoundError):
                    os.replace(f"{self.path}{suffix}", f"{aside}{suffix}")
            log.warning(f"{self.path} is damaged ({error}). It is now {aside.name}; its work is computed again.")


def _use_write_ahead_log(database: sqlite3.Connection) -> None:
    """SQLite does not wait for the lock that this switch needs, so two new runs must take turns here."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _key(chunk: Chunk) -> tuple[str, str, int, int]:
    return chunk.identity, str(chunk.seed), chunk.index, chunk.size


def _checksum(chunk: Chunk, tally: bytes) -> int:
    return zlib.crc32(tally, zlib.crc32(repr(_key(chunk)).encode()))
