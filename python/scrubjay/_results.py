"""The results of queries, and the nodes in them."""

from __future__ import annotations

import datetime
import decimal
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._tables import SHOWN_ROWS, Table, Tabular, cut, html_table

if TYPE_CHECKING:
    from ._database import Database

_ITEMS_AT_ONCE = 1024
_PARSERS: dict[str, Callable[[str], object]] = {
    "xs:decimal": decimal.Decimal,
    "xs:integer": int,
    "xs:date": datetime.date.fromisoformat,
    "xs:dateTime": lambda text: datetime.datetime.fromisoformat(text.replace("Z", "+00:00")),
    "xs:time": lambda text: datetime.time.fromisoformat(text.replace("Z", "+00:00")),
}


def _atomic(type_name: str, text: str) -> object:
    """A value that Python's types cannot hold, such as a date with a timezone, stays its text."""
    try:
        return _PARSERS.get(type_name, str)(text)
    except ValueError:
        return text


def native_value(value: object) -> object:
    """A variable's value in a form that the native code takes."""
    if isinstance(value, Node):
        return value._native
    if isinstance(value, (Result, list, tuple, set, frozenset, range)):
        return [native_value(member) for member in value if member is not None]
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, decimal.Decimal):
        return float(value)
    # NumPy's scalars give Python's own.
    return [] if value is None else getattr(value, "tolist", lambda: value)()


class Node:
    """A node of a document, as it was when the query ran. Two are equal if they are the same node."""

    __slots__ = ("_database", "_native")

    def __init__(self, native: _native.Node, database: Database) -> None:
        self._native, self._database = native, database

    @property
    def kind(self) -> str:
        """`element`, `attribute`, `text`, `document`, `comment`, `processing-instruction` or `namespace`."""
        return self._native.kind()

    @property
    def name(self) -> str | None:
        """The name as it is written, with its prefix."""
        name = self._native.name()
        return name and name[0]

    @property
    def namespace(self) -> str | None:
        name = self._native.name()
        return (name and name[1]) or None

    @property
    def local_name(self) -> str | None:
        name = self._native.name()
        return name and name[2]

    @property
    def text(self) -> str:
        """The string value: all the text within the node."""
        return self._native.text()

    @property
    def xml(self) -> str:
        """The node's markup."""
        return self._native.xml()

    @property
    def document(self) -> str | None:
        """The name of the document that holds the node."""
        return self._native.document()

    @property
    def attributes(self) -> dict[str, str]:
        return {name[0]: node.text() for node in self._native.attributes() if (name := node.name())}

    @property
    def children(self) -> list[Node]:
        """Elements, text, comments and processing instructions, in order."""
        return [Node(child, self._database) for child in self._native.children()]

    @property
    def parent(self) -> Node | None:
        parent = self._native.parent()
        return None if parent is None else Node(parent, self._database)

    def query(self, text: str, variables: Mapping[str, object] | None = None, **options: Any) -> Result:
        """Runs a query with this node as `.`. It takes the options of `Database.query`."""
        return self._database.query(text, variables, context=self._native, **options)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._native == other._native

    def __hash__(self) -> int:
        return hash(self._native)

    def __str__(self) -> str:
        return self.xml

    def __repr__(self) -> str:
        return f"<scrubjay.Node {self.name or self.kind}: {cut(self.text)!r}>"


class Result(Tabular):
    """The items of a query, as Python's own values and `Node`s.

    A map is a dictionary and an array a list. Within them, no item is `None` and several are a list. As a table,
    a map or an element is a row, and any other item fills the column `value`.
    """

    def __init__(self, native: _native.Answer, database: Database) -> None:
        self._native, self._database = native, database
        self._rows: _native.Table | None = None

    def _table(self) -> _native.Table:
        if self._rows is None:
            self._rows = self._native.table({})
        return self._rows

    def _values(self, start: int, end: int) -> list[Any]:
        return self._native.values(start, end, lambda node: Node(node, self._database), _atomic)

    def __len__(self) -> int:
        return len(self._native)

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self), _ITEMS_AT_ONCE):
            yield from self._values(start, start + _ITEMS_AT_ONCE)

    def __getitem__(self, index: int | slice) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            return self._values(chosen, chosen + 1)[0]
        return (
            self._values(chosen.start, chosen.start + len(chosen)) if chosen.step == 1 else [self[at] for at in chosen]
        )

    def to_list(self) -> list[Any]:
        return self[:]  # type: ignore[no-any-return]

    def first(self) -> Any:
        """The first item, or `None` if there is none."""
        return self[0] if len(self) else None

    def table(self, **options: Any) -> Table:
        """The items as rows, with the options `columns`, `depth`, `markup` and `typed` of `Database.table`."""
        return Table(self._native.table(options))

    @property
    def reuse(self) -> str:
        """How much came from the cache: `exact`, `contained`, `overlap` or `none`."""
        return self._native.reuse()

    @property
    def saved(self) -> float:
        """The seconds that reuse is estimated to have saved."""
        return self._native.saved()

    def __repr__(self) -> str:
        shown = ", ".join(cut(repr(item)) for item in self[:SHOWN_ROWS])
        return f"scrubjay.Result([{shown}{f', … {len(self):,} in all' if len(self) > SHOWN_ROWS else ''}])"

    def _repr_html_(self) -> str:
        rows = [item if isinstance(item, dict) else {"value": item} for item in self[:SHOWN_ROWS]]
        heads = list(dict.fromkeys(key for row in rows for key in row))
        return html_table(map(str, heads), ([row.get(head) for head in heads] for row in rows), len(self))
