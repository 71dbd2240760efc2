"""Rows with one Arrow schema, and the ways out to data frames."""

from __future__ import annotations

import html
import importlib
import os
import uuid
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any

from . import _native

SHOWN_ROWS = 10
_SHOWN_CHARACTERS = 80


def optional(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {name}: pip install {name}", name=name) from error


def cut(value: object) -> str:
    text = "" if value is None else str(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 1] + "…"


def html_table(heads: Iterable[str], rows: Iterable[Iterable[object]], total: int) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cut(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', heads)}</thead><tbody>{body}</tbody></table><p>{total:,} rows</p>"


def frame_of(arrow_table: Any) -> Any:
    """Lists and structs stay Arrow arrays. So do integers and booleans, which NumPy could not give a null."""
    pandas, types = optional("pandas"), optional("pyarrow").types

    def dtype(arrow_type: Any) -> Any:
        is_native = types.is_string(arrow_type) or types.is_floating(arrow_type)
        return None if is_native else pandas.ArrowDtype(arrow_type)

    return arrow_table.to_pandas(types_mapper=dtype)


class Tabular:
    """What a table and a query's result share. Every method hands over columns, and makes no object for a row."""

    def _table(self) -> _native.Table:
        raise NotImplementedError

    def __arrow_c_schema__(self) -> object:
        return self._table().schema_capsule()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table().stream_capsule()

    def _reader(self) -> Any:
        return optional("pyarrow").RecordBatchReader.from_stream(self)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`."""
        return self._reader().read_all()

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`. It needs pyarrow too."""
        return frame_of(self.to_arrow())

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        return optional("polars").DataFrame(Table(self._table()))

    def to_parquet(self, path: str | os.PathLike[str]) -> None:
        """Writes a Parquet file, batch by batch. It appears under its name only once it is whole."""
        partial = os.path.join(os.path.dirname(path), f".scrubjay-{uuid.uuid4().hex}")
        try:
            self._table().write_parquet(partial)
            os.replace(partial, path)
        finally:
            if os.path.exists(partial):
                os.remove(partial)


class Table(Tabular):
    """One row for each record, with columns and types that fit all of the data."""

    def __init__(self, native: _native.Table, scratch: object = None) -> None:
        self._native = native
        # A temporary database's folder must outlive the table that reads it.
        self._scratch = scratch

    def _table(self) -> _native.Table:
        return self._native

    def __len__(self) -> int:
        return len(self._native)

    @property
    def columns(self) -> Sequence[str]:
        return [name for name, _ in self._native.columns()]

    def to_list(self) -> list[dict[str, Any]]:
        """A dictionary for each row. It needs pyarrow."""
        return list(self.to_arrow().to_pylist())

    def __repr__(self) -> str:
        columns = "".join(f"\n  {name}: {cut(arrow_type)}" for name, arrow_type in self._native.columns())
        return f"scrubjay.Table of {len(self):,} rows{columns}"

    def _repr_html_(self) -> str | None:
        try:
            batch = next(iter(self._reader()), None)
        except ModuleNotFoundError:
            return None
        rows = [] if batch is None else batch.slice(0, SHOWN_ROWS).to_pylist()
        return html_table(self.columns, (row.values() for row in rows), len(self))
