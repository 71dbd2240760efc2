"""Prints, for each query on standard input, the number of items that lxml finds and a checksum of them all."""

import sys
import zlib
from functools import cache

from lxml import etree


@cache
def checksum(item):
    if isinstance(item, str):
        return zlib.crc32(item.encode())
    return zlib.crc32((item.tag + item.xpath("string()")).encode())


def main():
    tree = etree.parse(sys.argv[1])
    for query in sys.stdin:
        items = tree.xpath(query, smart_strings=False)
        digest = 0
        for item in items:
            digest = (digest * 31 + checksum(item)) % 2**32
        print(len(items), digest)


main()
