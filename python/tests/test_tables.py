import collections
import decimal
import os
import re
import signal
import time

import duckdb
import pandas
import pyarrow.parquet
import pytest
from dask.distributed import Client, LocalCluster
from lxml import etree

import scrubjay
import scrubjay.dask

pytestmark = pytest.mark.filterwarnings("ignore::scrubjay.HintWarning", "ignore::scrubjay.RepairWarning")


def test_a_result_goes_to_each_library(db):
    rows = db.query('//book[price > $p] ! map { "title": string(title) }', variables={"p": 50})
    expected = [{"title": "Corvids"}]
    assert rows.to_list() == rows.to_pandas().to_dict("records") == rows.to_polars().to_dicts() == expected
    assert duckdb.sql("select * from rows").fetchall() == [("Corvids",)]
    assert "<td>Corvids</td>" in rows._repr_html_()


def test_a_frame_keeps_lists_zeros_and_nulls(db):
    frame = scrubjay.read_xml(db.get("shelf.xml").encode()).to_pandas()
    assert list(frame.columns) == ["@id", "@year", "title", "author", "price"]
    assert frame.iloc[0].tolist() == ["007", 1999, "Corvids", ["Ann", "Bo"], 65.5]
    assert frame["@year"].isna().tolist() == [False, True]
    assert "Oaks &amp; acorns" in db.table()._repr_html_()


def test_attributes_within_mixed_content_are_kept_or_told_of():
    xml = "<r><e><p>a <b k='1'>b</b></p><q>c <i>d</i></q></e><e/></r>"
    with pytest.warns(scrubjay.HintWarning, match="text of p are left out"):
        assert scrubjay.read_xml(xml).to_list()[0] == {"p": "a b", "q": "c d"}
    assert scrubjay.read_xml(xml, markup=True).to_list()[0]["p"] == '<p>a <b k="1">b</b></p>'


def comparable(value):
    """A number by its value, since `9.50` may have become 9.5."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    try:
        return str(decimal.Decimal(text).normalize()) if len(text) < 30 and "_" not in text else text
    except decimal.InvalidOperation:
        return text


def count_values(element, counts):
    counts.update(comparable(value) for value in element.attrib.values())
    counts.update(comparable(text) for text in element.xpath("text()") if text.strip(" \t\r\n"))
    for child in element.iterchildren(etree.Element):
        count_values(child, counts)


def count_cells(cell, counts):
    if isinstance(cell, (dict, list)):
        for inner in cell.values() if isinstance(cell, dict) else cell:
            count_cells(inner, counts)
    elif cell is not None:
        counts[comparable(cell)] += 1
        if isinstance(cell, str) and cell.startswith("<"):
            try:
                count_values(etree.fromstring(cell, etree.XMLParser(huge_tree=True)), counts)
            except etree.XMLSyntaxError:
                pass


def check_nothing_is_lost(files, folder):
    database = scrubjay.connect()
    database.load(files)
    rows = database._likeliest_rows()
    database.table(rows, markup=True).to_parquet(folder / "rows.parquet")
    by_arrow = pyarrow.parquet.read_table(folder / "rows.parquet")
    by_duckdb = duckdb.sql(f"from '{folder}/rows.parquet'").to_arrow_table()
    expected, records = collections.Counter(), 0
    parser = etree.XMLParser(
        huge_tree=True, load_dtd=True, attribute_defaults=True, resolve_entities=True, recover=True
    )
    find = etree.XPath(re.sub(r"\*:([^/]+)", r"*[local-name() = '\1']", rows))
    for record in (record for file in files for record in find(etree.parse(file, parser))):
        etree.strip_tags(record, etree.Comment, etree.ProcessingInstruction)
        records += 1
        # A mixed record's own text is within its string value.
        if len(record) and "".join(record.xpath("text()")).strip():
            expected[comparable(record.xpath("string()"))] += 1
            record.text = None
            for child in record:
                child.tail = None
        count_values(record, expected)
    for table in by_arrow, by_duckdb:
        found = collections.Counter()
        count_cells(table.to_pylist(), found)
        assert (table.num_rows, dict(list((expected - found).items())[:5])) == (records, {}), files[0]
    assert expected


@pytest.mark.parametrize("variable", ["REAL_DIR", "CORPORA_DIR"])
def test_every_value_of_real_records_is_in_their_parquet(variable, data_folder, tmp_path):
    for corpus in sorted(path for path in data_folder(variable).iterdir() if path.is_dir()):
        files = sorted(path for path in corpus.rglob("*") if path.suffix in (".xml", ".osm"))
        # Evenly spaced files stand for a large corpus, whose records take long to walk in Python.
        sample = files[:: 1 if os.environ.get("ALL_FILES") else 1 + len(files) // 10]
        for group in [sample] if variable == "CORPORA_DIR" else [[file] for file in sample]:
            check_nothing_is_lost(group, tmp_path)


def kill_one_worker(frame, marker):
    try:
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        time.sleep(0.05)
        return frame
    os.kill(os.getpid(), signal.SIGKILL)


def test_dask_equals_one_database_even_if_a_worker_is_killed(tmp_path):
    records = ["<e k='1'><v>1</v></e>", "<e k='02'><v>2</v><v>3</v></e>", "<e><v u='m'>4.5</v><w>x</w></e>", ""] * 2
    files = [tmp_path / f"{number}.xml" for number in range(len(records))]
    for file, record in zip(files, records):
        file.write_text(f"<r>{record * 3}</r>")
    expected = scrubjay.read_xml(files).to_pandas()
    with scrubjay.connect(tmp_path / "last.sj") as database:
        database.load(files[-2:])
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster):
        frame = scrubjay.dask.read_xml(tmp_path / "*.xml")
        assert frame.npartitions == len(files)
        pandas.testing.assert_frame_equal(frame.compute().reset_index(drop=True), expected)
        frame = scrubjay.dask.read_xml([*files[:-2], tmp_path / "last.sj"], rows="//e")
        survived = frame.map_partitions(kill_one_worker, tmp_path / "killed", meta=frame._meta).compute()
        assert (tmp_path / "killed").exists()
        pandas.testing.assert_frame_equal(survived.reset_index(drop=True), expected)
