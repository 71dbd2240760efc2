"""An embedded XML database that remembers the work its queries have done.

>>> import scrubjay
>>> db = scrubjay.connect()
>>> db.put("bib.xml", "<bib><book><title>Corvids</title><price>65</price></book></bib>")
>>> db.query("//book[price > $least]/string(title)", variables={"least": 50}).to_list()
['Corvids']
"""

from ._database import Database, SchemaPath, Transaction, connect, read_xml
from ._errors import (
    BusyError,
    Error,
    HintWarning,
    LimitError,
    NotADatabaseError,
    NotFoundError,
    QueryError,
    RepairWarning,
    XMLError,
)
from ._native import __version__
from ._results import Node, Result
from ._tables import Table

__all__ = [
    "BusyError",
    "Database",
    "Error",
    "HintWarning",
    "LimitError",
    "Node",
    "NotADatabaseError",
    "NotFoundError",
    "QueryError",
    "RepairWarning",
    "Result",
    "SchemaPath",
    "Table",
    "Transaction",
    "XMLError",
    "__version__",
    "connect",
    "read_xml",
]
