import contextlib
import datetime
import decimal
import doctest
import gzip
import io
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import pytest

import scrubjay

ENDLESS = "sum(for $n in 1 to 1000000000000 return $n mod 7)"


def test_the_packages_own_example():
    assert doctest.testmod(scrubjay) == (0, 4)


def test_queries_give_pythons_own_values(db):
    text = """1, 2.5, 1e0, true(), 'a', 100000000000000000, xs:date('2020-02-29'), xs:dateTime('2020-01-01T10:00:00Z'),
        xs:dayTimeDuration('PT1S'), map { 'a': (), 'b': (1, 2), 3: [[], 'x'] }"""
    moment = datetime.datetime(2020, 1, 1, 10, tzinfo=datetime.timezone.utc)
    expected = [1, decimal.Decimal("2.5"), 1.0, True, "a", 10**17, datetime.date(2020, 2, 29), moment, "PT1S"]
    result = db.query(text)
    assert result.to_list() == list(result) == [*expected, {"a": None, "b": [1, 2], 3: [[], "x"]}]
    assert [type(value) for value in result[:9]] == [type(value) for value in expected]
    assert (result[-2], result[:3:2], result[5:2], db.query("()").first()) == ("PT1S", [1, 1.0], [], None)


def test_nodes(db):
    book = db.query("//book").first()
    assert (book.kind, book.name, book.document, book.parent.name) == ("element", "book", "shelf.xml", "shelf")
    assert book.attributes == {"id": "007", "year": "1999"}
    assert book.children[0].xml == "<title>Corvids</title>"
    assert [author.text for author in book.query("author")] == ["Ann", "Bo"]
    assert {book} == set(db.query("$title/..", {"title": book.children[0]}))


def test_variables_and_namespaces(db):
    db.put("feed.xml", "<feed xmlns='urn:f' xmlns:d='urn:d'><entry d:k='1'/></feed>")
    assert db.query("count($none), sum($all), $s", {"none": None, "all": range(4), "s": "'"}).to_list() == [0, 6, "'"]
    assert db.query("//entry/string(@d:k)", namespaces={"": "urn:f"}).to_list() == ["1"]
    with pytest.warns(scrubjay.HintWarning, match="urn:f") as caught:
        db.query("//entry")
    assert caught[0].filename == __file__
    with pytest.raises(TypeError, match="cannot hold a dict"):
        db.query("$v", {"v": {}})
    with pytest.raises(TypeError, match="no option 'timeuot'"):
        db.query("1", timeuot=1)


def test_errors_have_a_code_and_a_place(db):
    with pytest.raises(scrubjay.QueryError) as caught:
        db.query("1 +\n  nope()")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.line, error.column) == ("XPST0017", 2, 3)
    with pytest.raises(scrubjay.XMLError, match="bad.xml: line 1"):
        db.put("bad.xml", "<a></b>")
    with pytest.raises(scrubjay.LimitError):
        db.query(ENDLESS, timeout=0.05)


def test_paths_bytes_and_file_objects_load(db, tmp_path):
    (tmp_path / "a.xml.gz").write_bytes(gzip.compress(b"<d>1</d>"))
    (tmp_path / "bad.xml").write_text("<d>")
    with pytest.warns(scrubjay.RepairWarning, match="bad.xml"):
        assert db.load(tmp_path, skip_invalid=True) == 1
    db.put("path", tmp_path / "a.xml.gz")
    db.put("bytes", "<d>é</d>".encode("utf-16"))
    db.put("text", io.StringIO("<d>3</d>"))
    db.load(io.BytesIO(b"<d>4</d>"))
    assert db.query("/d/string()").to_list() == ["1", "1", "é", "3", "4"]

    class Failing(io.BytesIO):
        def read(self, size=-1):
            return b"" if size == 0 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        db.put("failing", Failing())


def test_a_transaction_is_all_or_nothing(db):
    with pytest.raises(KeyError), db.transaction() as transaction:
        transaction.delete("shelf.xml")
        raise KeyError
    with db.transaction() as transaction:
        transaction.put("new.xml", "<n/>")
        assert db.get("new.xml") is None
    assert (db.names(), db.delete("new.xml"), db.delete("new.xml")) == (["shelf.xml", "new.xml"], True, False)
    with pytest.raises(ValueError, match="has ended"):
        transaction.put("late.xml", "<n/>")


def test_only_update_writes(db):
    text = "replace value of node //book[1]/title with $title"
    with pytest.raises(scrubjay.QueryError):
        db.query(text, {"title": "Jays"})
    assert db.dry_run(text, {"title": "Jays"}) == ["shelf.xml"]
    assert db.query("//title").first().text == "Corvids"
    assert db.update(text, {"title": "Jays"}) == ["shelf.xml"]
    assert db.query("//title").first().text == "Jays"


def test_schema_explain_and_cache(db):
    assert ("/shelf/book/@year", 1, "number") in [(path.path, path.count, path.content) for path in db.schema()]
    assert "/shelf/book/title" in db.explain("//title")
    slow = "sum((1 to 300000) ! (. mod 7))"
    assert [db.query(slow).reuse for _ in range(2)] == ["none", "exact"]
    assert db.cache_stats()["saved"] > 0


def test_ctrl_c_stops_a_query_that_lets_other_threads_run(db):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        db.query(ENDLESS, timeout=60)


def test_ctrl_c_stops_a_load_of_a_file(db, tmp_path):
    os.mkfifo(tmp_path / "endless.xml")

    def write_until_the_reader_leaves():
        with contextlib.suppress(BrokenPipeError), open(tmp_path / "endless.xml", "wb", buffering=0) as pipe:
            pipe.write(b"<d>" + b"<e/>" * 100_000)
            os.kill(os.getpid(), signal.SIGINT)
            for _ in range(6000):
                pipe.write(b"<e/>" * 2000)
                time.sleep(0.01)
            written.append("all")

    written, writer = [], threading.Thread(target=write_until_the_reader_leaves)
    writer.start()
    with pytest.raises(KeyboardInterrupt):
        db.load(tmp_path / "endless.xml")
    writer.join()
    assert (written, db.names()) == ([], ["shelf.xml"])


def put_and_count(database, name):
    database.put(name, "<d/>")
    return database.query("count(/d)").first()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_database_is_pickled_by_its_path_and_outlives_a_fork(db, tmp_path):
    stored = scrubjay.connect(tmp_path / "db")
    assert put_and_count(stored, "1") == 1
    assert put_and_count(pickle.loads(pickle.dumps(stored)), "2") == 2
    child = multiprocessing.get_context("fork").Process(target=put_and_count, args=(stored, "3"))
    child.start()
    child.join(60)
    assert (child.exitcode, stored.names()) == (0, ["1", "2", "3"])
    with pytest.raises(TypeError, match="in memory"):
        pickle.dumps(db)


def test_the_command_is_installed():
    command = [os.path.join(os.path.dirname(sys.executable), "scrubjay"), "query", "-"]
    done = subprocess.run([*command, "count(//b)"], input=b"<a><b/></a>", capture_output=True, check=True)
    assert done.stdout == b"1\n"
    assert subprocess.run([*command, "1 +"], input=b"<a/>", capture_output=True, check=False).returncode == 1
