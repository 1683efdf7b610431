"""The SQLite file that holds a study's finished runs."""

from __future__ import annotations

import contextlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from edpcp.support.errors import InputError
from edpcp.support.files import check_name

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
APPLICATION = 0x65647063  # "edpc"
_PATIENCE = 60.0  # seconds to wait for another study's write
Record = dict[str, Any]


class Store:
    """Records by key. Each is committed on its own, so a killed study keeps all that it had finished."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = path
        if path is not None and not os.path.exists(path):
            for name in (path, f"{os.fspath(path)}-journal"):  # SQLite writes that file beside the store.
                check_name(name, "write")
        with self._explained():
            self._database = sqlite3.connect(
                ":memory:" if path is None else os.path.abspath(path), timeout=0.2, isolation_level=None
            )
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        self._run("BEGIN IMMEDIATE")
        application, version = (self._run(f"PRAGMA {name}")[0][0] for name in ("application_id", "user_version"))
        if not (application or version or self._run("SELECT 1 FROM sqlite_master")):
            self._run("CREATE TABLE runs (key TEXT PRIMARY KEY, settings TEXT NOT NULL, record TEXT NOT NULL)")
            self._run(f"PRAGMA application_id = {APPLICATION}")
            self._run(f"PRAGMA user_version = {FORMAT}")
        elif application != APPLICATION:
            raise InputError(f"{self._path} is a database, but not an edpcp store; choose another file")
        elif version > FORMAT:
            raise InputError(f"{self._path} has format {version}, and this edpcp reads format {FORMAT}; upgrade edpcp")
        self._run("COMMIT")

    def get(self, key: str) -> Record | None:
        """Return the record with this key, or None."""
        rows = self._run("SELECT record FROM runs WHERE key = ?", key)
        with self._explained():
            return json.loads(rows[0][0]) if rows else None

    def all(self) -> list[Record]:
        """Return every record merged with its settings, in the order of storing."""
        rows = self._run("SELECT settings, record FROM runs ORDER BY rowid")
        with self._explained():
            return [json.loads(settings) | json.loads(record) for settings, record in rows]

    def put(self, key: str, settings: Record, record: Record) -> None:
        """Commit a record, replacing any with the same key."""
        self._run("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", key, json.dumps(settings), json.dumps(record))

    def close(self) -> None:
        """Close the file. All records have already been committed."""
        self._database.close()

    def _run(self, statement: str, *values: str) -> list[Any]:
        """Wait for a lock in short steps, since SQLite's own wait ignores Ctrl-C."""
        deadline = time.time() + _PATIENCE
        with self._explained():
            while True:
                try:
                    return self._database.execute(statement, values).fetchall()
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.time() > deadline:
                        raise

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            advice = "Runs that were stored are kept; mend this, and repeat the command to go on."
            raise InputError(f"cannot write the store {self._path}: {error}. {advice}") from None
        except (sqlite3.DatabaseError, ValueError) as error:
            raise InputError(f"{self._path} is damaged or not an edpcp store ({error}); choose another file") from None


def read_store(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Return every run in a store with its settings, whichever study or version of edpcp made it."""
    import pandas as pd

    check_name(path)
    if not os.path.isfile(path):
        raise InputError(f"there is no store at {path}")
    with contextlib.closing(Store(path)) as store:
        return pd.DataFrame(store.all())
