"""Answers the requests of the protocol in ../peer.rs with SaxonC-HE or libxml2.

Both visit the result inside the engine, which spares them making a Python object for each node.
"""

import sys
import time
import zlib
from collections.abc import Callable
from typing import Any

SAMPLES = 20

Count = Callable[[str], int]
"""From a query to its number of items, once the name of each has been read in order."""
Values = Callable[[str, list[int]], list[str]]
"""From a query and some indexes to those items' string values."""


def saxon(files: list[str]) -> tuple[Count, Values]:
    import saxonche

    processor = saxonche.PySaxonProcessor(license=False)
    xpath = processor.new_xpath_processor()
    (file,) = files
    xpath.set_context(xdm_item=processor.parse_xml(xml_file_name=file))

    def count(query: str) -> int:
        # The joined names depend on the order, so Saxon can skip neither the sort nor the visits.
        visit = f"let $names := ({query}) ! name() return count($names) || ' ' || string-length(string-join($names))"
        return int(xpath.evaluate_single(visit).string_value.split()[0])

    def values(query: str, indexes: list[int]) -> list[str]:
        found = xpath.evaluate(f"let $all := ({query}) return for $at in {indexes}?* return string($all[$at + 1])")
        return [found.item_at(at).string_value for at in range(len(indexes))]

    # The processor must outlive what it made.
    count.__dict__["processor"] = processor
    return count, values


def libxml2(files: list[str]) -> tuple[Count, Values]:
    from lxml import etree

    parser = etree.XMLParser(huge_tree=True)
    trees: list[Any] = [etree.parse(file, parser) for file in files]

    def count(query: str) -> int:
        compiled: Any = etree.XPath(f"count(({query})[name() != '?'])")
        return sum(int(compiled(tree)) for tree in trees)

    def values(query: str, indexes: list[int]) -> list[str]:
        nodes = [node for tree in trees for node in tree.xpath(query)]
        return [str(nodes[at] if isinstance(nodes[at], str) else nodes[at].xpath("string()")) for at in indexes]

    return count, values


def micros_since(start: float) -> float:
    return (time.perf_counter() - start) * 1e6


def main() -> None:
    engine, *files = sys.argv[1:]
    start = time.perf_counter()
    count, values = {"saxon": saxon, "libxml2": libxml2}[engine](files)
    print(len(files), micros_since(start), 0, flush=True)
    for line in sys.stdin:
        verb, query = line.rstrip("\n").split(" ", 1)
        start = time.perf_counter()
        total = count(query)
        micros = micros_since(start)
        samples = min(total, SAMPLES) if verb == "check" else 0
        digest = 0
        for value in values(query, [at * total // samples for at in range(samples)]) if samples else []:
            digest = (digest * 31 + zlib.crc32(value.encode()[:4096])) % 2**32
        print(total, micros, digest, flush=True)


if __name__ == "__main__":
    main()
