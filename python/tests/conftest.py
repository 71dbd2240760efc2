import os
from pathlib import Path

import pytest

import scrubjay

SHELF = """<shelf>
  <book id="007" year="1999"><title>Corvids</title><author>Ann</author><author>Bo</author><price>65.50</price></book>
  <book id="12"><title>Oaks &amp; acorns</title><price>20.00</price></book>
</shelf>"""


@pytest.fixture
def db():
    with scrubjay.connect() as database:
        database.put("shelf.xml", SHELF)
        yield database


@pytest.fixture
def data_folder():
    def named(variable):
        if variable not in os.environ:
            (pytest.fail if os.environ.get("REQUIRE_TEST_DATA") else pytest.skip)(f"{variable} is not set")
        return Path(os.environ[variable])

    return named
