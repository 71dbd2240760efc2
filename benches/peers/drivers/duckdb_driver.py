"""Answers the requests of the protocol in ../peer.rs with DuckDB, on tables shredded from the ACL Anthology.

A query is SQL, and its result is fetched as Arrow. Only a single column of text or integers has a digest.
"""

import sys
import time
import zlib
from typing import Any

import duckdb
import pyarrow
from lxml import etree

SAMPLES = 20


def text_of(parent: Any, path: str) -> str | None:
    found = parent.find(path)
    return None if found is None else str(found.xpath("string()"))


def shred(files: list[str]) -> dict[str, list[dict[str, Any]]]:
    papers: list[dict[str, Any]] = []
    authors: list[dict[str, Any]] = []
    for file in files:
        for record in etree.parse(file).iter("paper", "frontmatter"):
            number = len(papers) if record.tag == "paper" else None
            for author in record.iterchildren("author"):
                authors.append({"paper": number, "first": text_of(author, "first"), "last": text_of(author, "last")})
            if number is not None:
                fields = {name: text_of(record, name) for name in ("bibkey", "title", "abstract")}
                year = text_of(record.getparent(), "meta/year") or ""
                papers.append({"id": number, "year": year, "year_number": float(year) if year else None, **fields})
    return {"papers": papers, "authors": authors}


def digest_of(result: Any) -> int:
    has_digest = result.num_columns == 1 and not pyarrow.types.is_floating(result.schema[0].type)
    samples = min(result.num_rows, SAMPLES) if has_digest else 0
    digest = 0
    for at in range(samples):
        value = str(result.column(0)[at * result.num_rows // samples].as_py())
        digest = (digest * 31 + zlib.crc32(value.encode()[:4096])) % 2**32
    return digest


def main() -> None:
    files = sys.argv[1:]
    start = time.perf_counter()
    connection = duckdb.connect()
    for name, rows in shred(files).items():
        connection.from_arrow(pyarrow.Table.from_pylist(rows)).create(name)
    print(len(files), (time.perf_counter() - start) * 1e6, 0, flush=True)
    for line in sys.stdin:
        verb, query = line.rstrip("\n").split(" ", 1)
        start = time.perf_counter()
        result: Any = connection.sql(query).to_arrow_table()
        micros = (time.perf_counter() - start) * 1e6
        print(result.num_rows, micros, digest_of(result) if verb == "check" else 0, flush=True)


if __name__ == "__main__":
    main()
