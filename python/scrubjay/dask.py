"""A Dask data frame over many files or many databases."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable
from typing import Any

from ._database import StrPath, opened, split_options
from ._tables import frame_of, optional


def _surveyed(source: str, rows: str, options: dict[str, Any]) -> bytes | None:
    of_table, reading = split_options(options)
    with opened(source, reading) as database:
        # A column that is chosen may be one that only other sources have.
        table = database.table(rows, **{**of_table, "columns": None})
    if len(table) and table._native.survey() is None:
        raise ValueError(f"the rows must be elements, and in {source} they are not")
    return table._native.survey()


def _partition(source: str | bytes, rows: str, options: dict[str, Any]) -> Any:
    of_table, reading = split_options(options)
    with opened(source, reading) as database:
        return frame_of(database.table(rows, **of_table).to_arrow())


def read_xml(sources: StrPath | Iterable[StrPath], rows: str | None = None, **options: Any) -> Any:
    """A `dask.dataframe.DataFrame` with a partition for each file, folder, archive or database.

    `sources` is a list of paths or a glob pattern, and every worker must reach them. Without `rows`, the records
    are chosen from the first source. The options are those of `scrubjay.read_xml`.

    Each source is surveyed at once, on the workers, so that all partitions have the columns and types of one
    database that held everything. A file is therefore read twice. A database is only opened twice, and keeps its cache.
    """
    dask, dataframe = optional("dask"), optional("dask.dataframe")
    named = sorted(glob.glob(os.fspath(sources))) if isinstance(sources, (str, os.PathLike)) else sources
    paths = [os.path.abspath(path) for path in named]
    if not paths:
        raise FileNotFoundError(f"there is nothing at {sources!r}")
    if rows is None:
        with opened(paths[0], split_options(options)[1]) as first:
            rows = first._likeliest_rows()
    surveys = dask.compute(*(dask.delayed(_surveyed)(path, rows, options) for path in paths))
    options = {**options, "surveys": list(dict.fromkeys(survey for survey in surveys if survey))}
    empty = _partition(b"<none/>", "()", {name: options[name] for name in split_options(options)[0]})
    # Dask would turn the Arrow types of lists and structs into text.
    with dask.config.set({"dataframe.convert-string": False}):
        return dataframe.from_map(_partition, paths, rows=rows, options=options, meta=empty, enforce_metadata=False)
