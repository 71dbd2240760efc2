"""Exceptions and warnings."""

import os
import sys
import warnings


class Error(Exception):
    """Anything that Scrubjay refuses or cannot do.

    `code` is the W3C code of a query's error, such as `XPST0003`. `document`, `line` and `column` give the
    place, in the XML or in the query, where there is one.
    """

    def __init__(
        self,
        message: str,
        code: str | None = None,
        document: str | None = None,
        line: int | None = None,
        column: int | None = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(message, code, document, line, column, hint)
        self.message, self.code, self.document = message, code, document
        self.line, self.column, self.hint = line, column, hint

    def __str__(self) -> str:
        place = None if self.line is None else f"line {self.line}, column {self.column}"
        text = ": ".join(part for part in (self.code, self.document, place, self.message) if part)
        return f"{text}\nhint: {self.hint}" if self.hint else text


class QueryError(Error):
    """A query is wrong, or failed as it ran."""


class XMLError(Error):
    """A document is not well-formed, or cannot be decoded."""


class LimitError(Error):
    """The work ran past a limit of time or size."""


class NotFoundError(Error):
    """There is no such file or database."""


class NotADatabaseError(Error):
    """The path holds something other than a database."""


class BusyError(Error):
    """Another writer held the database for too long."""


class RepairWarning(UserWarning):
    """Some XML was repaired or left out as it was loaded."""


class HintWarning(UserWarning):
    """A name in a query matches nothing but is close to one that does, or a table leaves something out."""


_CLASSES: dict[str, type[Error]] = {
    "Query": QueryError,
    "Xml": XMLError,
    "TimedOut": LimitError,
    "LimitExceeded": LimitError,
    "NotFound": NotFoundError,
    "NotADatabase": NotADatabaseError,
    "Busy": BusyError,
}


def of_kind(
    kind: str,
    message: str,
    code: str | None,
    document: str | None,
    line: int | None,
    column: int | None,
    hint: str | None,
) -> Error:
    """The native code calls this with one of the library's kinds of error."""
    return _CLASSES.get(kind, Error)(message, code, document, line, column, hint)


def warn(message: str, category: type[Warning]) -> None:
    """Attributes the warning to the nearest caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_hints(hints: list[tuple[bool, list[str]]]) -> None:
    for is_attribute, (namespace, local, found_namespace, found_local) in hints:
        mark = "@" if is_attribute else ""
        if local != found_local or namespace == found_namespace:
            warn(f"nothing is named '{local}'; did you mean '{mark}{found_local}'?", HintWarning)
        elif found_namespace and not is_attribute:
            fix = f"write *:{local}, or pass namespaces={{'': {found_namespace!r}}}"
            warn(f"'{local}' is in the namespace {found_namespace}; {fix}", HintWarning)
        else:
            warn(f"'{local}' is in another namespace than the query's; write {mark}*:{local}", HintWarning)
