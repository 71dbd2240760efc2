"""Opening a database, writing to it and asking it."""

from __future__ import annotations

import io
import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from . import _native
from ._errors import HintWarning, NotADatabaseError, NotFoundError, RepairWarning, warn, warn_of_hints
from ._results import Result, native_value
from ._tables import Table

StrPath = str | os.PathLike[str]
Document = str | bytes | os.PathLike[str] | IO[bytes] | IO[str]
"""XML as a string or as bytes, a `pathlib.Path`, or a file object."""
Sources = StrPath | bytes | IO[bytes] | IO[str] | Iterable[StrPath]
"""Paths of files, folders and archives, or one document as bytes or a file object."""

_MOST_BYTES_IN_MEMORY = 256 << 20
_TABLE_OPTIONS = ("columns", "depth", "markup", "typed", "surveys")


@dataclass(frozen=True)
class SchemaPath:
    """All the nodes that one sequence of names leads to."""

    path: str
    namespace: str
    count: int
    content: str
    """`empty`, `number`, `text`, `elements` or `mixed`."""
    samples: list[str]


def _reported(report: tuple[int, list[str]]) -> int:
    documents, repairs = report
    for repair in repairs:
        warn(repair, RepairWarning)
    return documents


class Transaction:
    """Writes that become one commit. As a context manager it commits at the end, unless an exception is raised."""

    def __init__(self, native: _native.Transaction) -> None:
        self._native = native
        self._is_open = True

    def put(self, name: str, document: Document, **options: Any) -> None:
        """Stores a document, in place of any other with its name. It takes the options of `load`."""
        source: Any = document
        if isinstance(source, (bytes, bytearray, memoryview)):
            source = io.BytesIO(source)
        elif hasattr(source, "read") and isinstance(source.read(0), str):
            source = source.read()
        _reported(self._native.put(name, source, options))

    def load(self, sources: Sources, *, include: Sequence[str] = (), **options: Any) -> int:
        """Stores files, folders and archives, and returns the number of documents.

        `include` has patterns for the files to take from folders and archives. The other options are named as the
        command's flags for reading XML are, such as `encoding="latin1"` or `skip_invalid=True`.
        """
        source: Any = sources
        if isinstance(source, (bytes, bytearray, memoryview)) or hasattr(source, "read"):
            name = getattr(source, "name", None)
            self.put(os.path.basename(name) if isinstance(name, str) and name else "input.xml", source, **options)
            return 1
        paths = [source] if isinstance(source, (str, os.PathLike)) else source
        patterns = [include] if isinstance(include, str) else list(include)
        return _reported(self._native.load([os.fspath(path) for path in paths], patterns, options))

    def delete(self, name: str) -> bool:
        """Removes a document, and says whether it was there."""
        return self._native.delete(name)

    def update(self, text: str, variables: Mapping[str, object] | None = None, **options: Any) -> list[str]:
        """Runs an updating query, with the options of `Database.query`. Returns the changed documents' names."""
        return self._native.update(text, _query_options(variables, options))

    def commit(self) -> None:
        """Returns once the writes are durable."""
        self._is_open = False
        self._native.commit()

    def rollback(self) -> None:
        self._is_open = False
        self._native.rollback()

    def __enter__(self) -> Transaction:  # noqa: PYI034
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None and self._is_open:
            self.commit()
        else:
            self.rollback()


class Database:
    """An open database. Threads may share it, a forked child may use it, and it is pickled by its path."""

    def __init__(self, path: StrPath | None = None, **options: Any) -> None:
        self.path = None if path is None else os.path.abspath(path)
        self._options = options
        self._handle: _native.Database | None = _native.Database(self.path, options)
        self._scratch: object = None

    @property
    def _native(self) -> _native.Database:
        if self._handle is None:
            raise ValueError("the database is closed")
        return self._handle

    def query(self, text: str, variables: Mapping[str, object] | None = None, **options: Any) -> Result:
        """Runs an XQuery or XPath query. Ctrl-C stops it.

        Never paste outside values into the text: pass them in `variables`, which the query need not declare.
        `namespaces` maps prefixes to URIs, and `""` to the default for elements. Prefixes that the documents declare
        are bound already. The limits are `timeout` in seconds, `memory_limit` in bytes and `threads`. A query reads
        no local file unless `allow_files` is true.
        """
        answer = self._native.query(text, _query_options(variables, options))
        warn_of_hints(answer.hints)
        return Result(answer, self)

    def explain(self, text: str, variables: Mapping[str, object] | None = None, **options: Any) -> str:
        """Runs a query, and tells its steps, its columns and what came from the cache."""
        return self.query(text, variables, explain=True, **options)._native.explanation() or ""

    def table(self, rows: str | None = None, variables: Mapping[str, object] | None = None, **options: Any) -> Table:
        """One row for each record. `rows` is a query for the records, which are otherwise chosen from the schema.

        `columns` names the columns to keep, with `author/last` for a field within one. `depth` is how many levels
        are fields, by default 8, below which markup stays markup. `markup=True` keeps the markup of mixed content,
        and `typed=False` leaves every value as text. It also takes the options of `query`.
        """
        of_table = {name: options.pop(name) for name in _TABLE_OPTIONS if name in options}
        native, hints = self._native.table(rows or self._likeliest_rows(), _query_options(variables, options), of_table)
        warn_of_hints(hints)
        if lacking := native.columns_lacking_attributes():
            named = ", ".join(lacking[:4]) + (" and more" if len(lacking) > 4 else "")
            warn(f"the attributes within the text of {named} are left out; markup=True keeps them", HintWarning)
        return Table(native, self._scratch)

    def _likeliest_rows(self) -> str:
        paths = self._native.record_paths()
        if len(paths) > 1:
            others = ", ".join(query for query, _ in paths[1:5])
            warn(f"the rows are {paths[0][0]}, and not {others}; pass rows= to choose", HintWarning)
        return paths[0][0] if paths else "()"

    def schema(self) -> list[SchemaPath]:
        """Every path of names that occurs, each followed by those below it."""
        paths: list[SchemaPath] = []
        for parent, step, *facts in self._native.schema():
            paths.append(SchemaPath(f"{'' if parent is None else paths[parent].path}/{step}", *facts))  # type: ignore[arg-type]
        return paths

    def transaction(self) -> Transaction:
        """Waits for any other writer, and starts a transaction."""
        return Transaction(self._native.begin())

    def put(self, name: str, document: Document, **options: Any) -> None:
        """`Transaction.put` as a commit of its own."""
        with self.transaction() as transaction:
            transaction.put(name, document, **options)

    def load(self, sources: Sources, **options: Any) -> int:
        """`Transaction.load` as a commit of its own."""
        with self.transaction() as transaction:
            return transaction.load(sources, **options)

    def delete(self, name: str) -> bool:
        """`Transaction.delete` as a commit of its own."""
        with self.transaction() as transaction:
            return transaction.delete(name)

    def update(self, text: str, variables: Mapping[str, object] | None = None, **options: Any) -> list[str]:
        """`Transaction.update` as a commit of its own."""
        with self.transaction() as transaction:
            return transaction.update(text, variables, **options)

    def dry_run(self, text: str, variables: Mapping[str, object] | None = None, **options: Any) -> list[str]:
        """The names of the documents that `update` would change. It takes no lock and writes nothing."""
        return self._native.dry_run(text, _query_options(variables, options))

    def get(self, name: str) -> str | None:
        """A document's XML, if there is one of that name."""
        return self._native.get(name)

    def names(self) -> list[str]:
        """The documents' names, in the order they were put."""
        return self._native.names()

    def compact(self) -> None:
        """Merges the database's files, and frees the room of deleted documents."""
        self._native.compact()

    def cache_stats(self) -> dict[str, float]:
        """The cache's size and entries, the number of queries with each kind of reuse, and the seconds `saved`."""
        counts, saved = self._native.cache_stats()
        return {**dict(counts), "saved": saved}

    def clear_cache(self) -> None:
        self._native.clear_cache()

    def close(self) -> None:
        """Writes what the cache finds worth keeping. Results and tables stay readable."""
        self._handle = None

    def __enter__(self) -> Database:  # noqa: PYI034
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        if self.path is None:
            raise TypeError("a database in memory cannot be pickled; give connect() a path")
        return _reopened, (self.path, self._options)

    def __repr__(self) -> str:
        return f"scrubjay.Database({self.path!r})"


def _reopened(path: str, options: dict[str, Any]) -> Database:
    return Database(path, **{**options, "create": False})


def _query_options(variables: Mapping[str, object] | None, options: dict[str, Any]) -> dict[str, Any]:
    return {"variables": {name: native_value(value) for name, value in (variables or {}).items()}, **options}


def connect(path: StrPath | None = None, **options: Any) -> Database:
    """Opens the database in a folder, which is created if need be, or with no path one in memory.

    The options are `create`, `read_only`, `cache` (`"disk"`, `"memory"` or `"off"`), `cache_bytes`,
    `cache_disk_bytes`, `record_constants` and `lock_wait` in seconds.
    """
    return Database(path, **options)


def _bytes_in(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file())


def opened(sources: Sources, reading: Mapping[str, Any]) -> Database:
    """The database at a path, or else a temporary one that holds the XML."""
    source: Any = sources
    if isinstance(source, str) and re.match(r"\s*<", source):
        source = io.StringIO(source)
    if isinstance(source, (str, os.PathLike)):
        try:
            return Database(source, create=False)
        except (NotADatabaseError, NotFoundError):
            source = [source]
    elif not isinstance(source, (bytes, bytearray, memoryview)) and not hasattr(source, "read"):
        source = list(source)
    if isinstance(source, list) and sum(_bytes_in(Path(path)) for path in source) > _MOST_BYTES_IN_MEMORY:
        scratch = tempfile.TemporaryDirectory(prefix="scrubjay-", ignore_cleanup_errors=True)
        database = Database(scratch.name, cache="off")
        database._scratch = scratch
    else:
        database = Database(cache="off")
    database.load(source, **reading)
    return database


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of `Database.table`, and the others, which are for reading XML."""
    own = (*_TABLE_OPTIONS, "variables", "namespaces", "timeout", "memory_limit", "threads", "allow_files")
    return {k: v for k, v in options.items() if k in own}, {k: v for k, v in options.items() if k not in own}


def read_xml(sources: Sources, rows: str | None = None, **options: Any) -> Table:
    """A table of the records in some XML, or in a database. It takes the options of `Database.table` and `load`."""
    of_table, reading = split_options(options)
    with opened(sources, reading) as database:
        return database.table(rows, **of_table)
