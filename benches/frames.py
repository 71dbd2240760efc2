"""Times the way from XML files to a pandas frame and to Parquet. See docs/python.md."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pandas
import pyarrow.parquet
from lxml import etree

import scrubjay

RUNS = 5
FIELDS = ["title", "abstract", "bibkey", "pages", "doi"]
DUMP_BYTES = 10**9
HEAP_BYTES = 512 << 20


def text_of(element: Any) -> str | None:
    return None if element is None else "".join(element.itertext())


def papers_by_lxml(folder: Path) -> Any:
    rows = []
    for file in sorted(folder.glob("*.xml")):
        for paper in etree.parse(file).iter("paper"):
            authors = [{name: text_of(it.find(name)) for name in ("first", "last")} for it in paper.iterfind("author")]
            rows.append({**{name: text_of(paper.find(name)) for name in FIELDS}, "author": authors})
    return pandas.DataFrame(rows)


def papers_by_scrubjay(folder: Path) -> Any:
    return scrubjay.read_xml(folder, "//paper", columns=[*FIELDS, "author/first", "author/last"]).to_pandas()


def compare(work: str, own: Callable[[], Any], peer: str, other: Callable[[], Any]) -> None:
    seconds: list[list[float]] = [[], []]
    frames: list[Any] = []
    for _ in range(RUNS):
        frames = []
        for times, make in zip(seconds, (own, other)):
            start = time.perf_counter()
            frames.append(make())
            times.append(time.perf_counter() - start)
    if (
        list(frames[0].columns) != list(frames[1].columns)
        or frames[0]["bibkey"].tolist() != frames[1]["bibkey"].tolist()
    ):
        sys.exit(f"{peer} disagrees on: {work}")
    ours, theirs = map(statistics.median, seconds)
    print(f"| {work} | {ours:.2f} s | {peer}, {theirs:.2f} s | {theirs / ours:.1f} |")


def export_under_a_cap(folder: Path, scratch: Path) -> None:
    """Repeats the papers until they fill one large file. A process with a capped heap makes Parquet of that."""
    files = sorted(folder.glob("*.xml"))
    papers = [etree.tostring(paper, encoding="utf-8") for file in files for paper in etree.parse(file).iter("paper")]
    dump, table, rows = scratch / "dump.xml", scratch / "dump.parquet", 0
    with dump.open("wb") as out:
        out.write(b"<papers>")
        while out.tell() < DUMP_BYTES:
            out.write(papers[rows % len(papers)])
            rows += 1
        out.write(b"</papers>")
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "scrubjay", "table", dump, "--output", table],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (HEAP_BYTES, HEAP_BYTES)),
        check=True,
    )
    seconds = time.perf_counter() - start
    if pyarrow.parquet.read_metadata(table).num_rows != rows:
        sys.exit("the Parquet file does not have a row for each paper")
    print(f"| {rows:,} papers in 1 GB to Parquet, with the heap capped at 512 MiB | {seconds:.1f} s | | |")


def main() -> None:
    acl = Path(sys.argv[1]) / "acl"
    print("| Work | Scrubjay | Against | Ratio |\n|---|---|---|---|")
    compare(
        "The ACL Anthology's papers, with their authors",
        lambda: papers_by_scrubjay(acl),
        "lxml",
        lambda: papers_by_lxml(acl),
    )
    with tempfile.TemporaryDirectory() as scratch:
        flat = Path(scratch) / "flat.xml"
        papers = papers_by_lxml(acl)[FIELDS].fillna("none").itertuples(index=False)
        rows = ("".join(f"<{name}>{escape(text)}</{name}>" for name, text in zip(FIELDS, paper)) for paper in papers)
        flat.write_text("<papers>" + "".join(f"<paper>{row}</paper>" for row in rows) + "</papers>", encoding="utf-8")
        own, other = lambda: scrubjay.read_xml(flat).to_pandas(), lambda: pandas.read_xml(flat)
        compare("Five of their fields, in one flat file", own, "`pandas.read_xml`", other)
        export_under_a_cap(acl, Path(scratch))


if __name__ == "__main__":
    main()
