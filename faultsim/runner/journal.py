"""Finished chunks in SQLite, so that a run goes on where it stopped.

SQLite's write-ahead log needs shared memory, which network file systems lack, so this uses the rollback journal
everywhere. A commit then waits for the disk, so chunks are gathered and written together.
"""

from __future__ import annotations

import errno
import logging
import os
import sqlite3
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from faultsim.base.errors import InputError, RunError
from faultsim.base.job import Chunk
from faultsim.base.tally import Tally

FORMAT_VERSION = 1
_BUSY_SECONDS = 30
"""Far longer than any commit of another run."""
_SHARE_FOR_WRITING = 0.02
_LONGEST_UNWRITTEN = 5.0
"""Commits are spaced to take that share of the time, but a kill never loses more than these seconds of chunks."""
_NO_LOCKS = (sqlite3.SQLITE_IOERR_LOCK, sqlite3.SQLITE_IOERR_RDLOCK)
_Key = tuple[str, str, int, int]
_TABLE = """CREATE TABLE IF NOT EXISTS chunks (
    job TEXT, seed TEXT, position INTEGER, size INTEGER, tally TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (job, seed, position, size))"""
log = logging.getLogger("faultsim")


class Journal:
    """A row for each chunk: its tally as JSON, and a checksum of that and its key.

    The key includes the chunk's size, since a short last chunk is not a prefix of a full one. With `fresh`, what it
    holds of a job is forgotten when the job first runs. `own` has the chunks that this command has computed so far.
    """

    def __init__(self, folder: Path, fresh: bool, own: set[Chunk]) -> None:
        self.fresh, self.own = fresh, own
        self.reused = 0
        """Chunks that it has served from earlier commands."""
        self.forgotten = {_key(chunk)[:2] for chunk in own}
        self.undeleted: list[tuple[str, str]] = []
        """Jobs with their seeds, and those of them whose rows are still in the file."""
        self.writing = threading.Lock()
        """An interrupt may have it written from another thread."""
        self.path = folder / ".faultsim" / "journal.sqlite"
        self.database: sqlite3.Connection | None = None
        self.unwritten: dict[_Key, str] = {}
        self.write_due = 0.0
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
        """None if the chunk is missing or damaged."""
        key = _key(chunk)
        if key in self.unwritten:
            return Tally.from_json(self.unwritten[key])
        if self.fresh and key[:2] not in self.forgotten:
            self.forgotten.add(key[:2])
            self.undeleted.append(key[:2])
        if self.fresh and chunk not in self.own:
            return None
        with self._guarded():
            query = "SELECT CAST(tally AS BLOB), checksum FROM chunks WHERE (job, seed, position, size) = (?, ?, ?, ?)"
            row = self._connection().execute(query, key).fetchone()
            if row:
                stored, checksum = row
                if checksum == _checksum(key, stored or b""):
                    self.reused += chunk not in self.own
                    return Tally.from_json(stored.decode())
                log.warning(f"{self.path} holds damaged chunks. They are computed again.")
        return None

    def put(self, chunk: Chunk, tally: Tally) -> None:
        self.unwritten[_key(chunk)] = tally.to_json()
        self.own.add(chunk)

    def write_if_due(self) -> None:
        if self.unwritten and time.monotonic() >= self.write_due:
            self.write()

    def close(self) -> None:
        try:
            self.write()
        finally:
            self._disconnect()

    def write(self) -> None:
        began = time.monotonic()
        with self.writing:
            rows = [(*key, text, _checksum(key, text.encode())) for key, text in self.unwritten.copy().items()]
            if rows or self.undeleted:
                with self._guarded(), self._connection() as database:
                    database.executemany("DELETE FROM chunks WHERE (job, seed) = (?, ?)", self.undeleted)
                    database.executemany("INSERT OR REPLACE INTO chunks VALUES (?, ?, ?, ?, ?, ?)", rows)
            self.undeleted.clear()
            self.unwritten.clear()
        now = time.monotonic()
        pause = (now - began) / _SHARE_FOR_WRITING
        self.write_due = now + min(pause, _LONGEST_UNWRITTEN)

    def _disconnect(self) -> None:
        database, self.database = self.database, None
        if database is not None:
            with suppress(sqlite3.Error):
                database.close()

    def _connection(self) -> sqlite3.Connection:
        if self.database is None and _can_lock(self.path):
            try:
                return self._open("")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode not in _NO_LOCKS:
                    raise
                self._disconnect()
        if self.database is None:
            log.info(f"{self.path.parent} cannot lock files. Keep to one run at a time in that folder.")
            return self._open("?vfs=win32-none" if os.name == "nt" else "?vfs=unix-none")
        return self.database

    def _open(self, options: str) -> sqlite3.Connection:
        rooted = "/" + self.path.absolute().as_posix().removeprefix("/")  # a Windows path begins with its drive
        address = "file://" + quote(os.fsencode(rooted), "/:")
        self.database = database = sqlite3.connect(
            address + options, timeout=_BUSY_SECONDS, isolation_level="IMMEDIATE", check_same_thread=False, uri=True
        )
        logged_ahead = _has_write_ahead_log(self.path)
        if logged_ahead:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")  # reads such a file without shared memory
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            self._disconnect()
            raise InputError(
                f"{self.path} has format {version}, and this faultsim reads up to {FORMAT_VERSION}. "
                "Upgrade faultsim, or choose another --out."
            )
        if logged_ahead:
            database.execute("PRAGMA journal_mode = DELETE")
            database.execute("PRAGMA locking_mode = NORMAL")
        database.execute(_TABLE)
        if version < FORMAT_VERSION:
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        return database

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Set a damaged file aside and go on. Anything else, such as a full disk, stops the run."""
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            self._disconnect()
            # A damaged schema shows as a plain SQL error, since the statements here are fixed.
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF  # without its detail
            if code not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                self.undeleted.clear()
                self.unwritten.clear()
                raise RunError(self._explain(code, error)) from None
            aside = self.path.with_name("journal.damaged")
            for suffix in ("", "-journal", "-wal", "-shm"):
                with suppress(FileNotFoundError):
                    os.replace(f"{self.path}{suffix}", f"{aside}{suffix}")
            log.warning(f"{self.path} is damaged ({error}). It is now {aside.name}; its work is computed again.")

    def _explain(self, code: int, error: Exception) -> str:
        again = "then repeat the command: finished work and earlier results are kept."
        if code == sqlite3.SQLITE_READONLY:
            return f"{self.path} is read-only. Make it writable, remove it, or choose another --out."
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return f"another program keeps {self.path} locked. Close that one or choose another --out, {again}"
        if code == sqlite3.SQLITE_CANTOPEN:
            return f"cannot open {self.path}. Make it and its folder writable, or choose another --out."
        return f"cannot write {self.path} ({error}). Free some space or choose another --out, {again}"


def _can_lock(path: Path) -> bool:
    """SQLite takes ENOLCK, as from NFS without its lock service, for another program's lock, and would wait for that.

    The test is on a file beside the journal, since closing any handle on a file drops all the process's locks on it.
    """
    try:
        with tempfile.NamedTemporaryFile(prefix=path.name, dir=path.parent) as probe:
            if sys.platform != "win32":
                import fcntl

                fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno != errno.ENOLCK
    return True


def _has_write_ahead_log(path: Path) -> bool:
    """Journals of faultsim's first release do. Byte 18 of SQLite's header says so."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(19)[18:] == b"\2"
    return False


def _key(chunk: Chunk) -> _Key:
    return chunk.identity, str(chunk.seed), chunk.index, chunk.size


def _checksum(key: _Key, tally: bytes) -> int:
    return zlib.crc32(tally, zlib.crc32(repr(key).encode()))
