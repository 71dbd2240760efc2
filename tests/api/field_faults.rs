//! Kinds of wrong answer that XML databases are known for, with the cache off, on and eager.

use scrubjay::{CacheMode, Database, Query};

use crate::strings;

fn databases() -> [Database; 3] {
    let options = Database::options();
    [options.clone().cache(CacheMode::Off), options.clone().reuse_always(true), options]
        .map(|it| it.in_memory().unwrap())
}

/// Runs the query twice, so that the second run may come from the cache.
#[track_caller]
fn expect(db: &Database, query: &Query, expected: &str) {
    for _ in 0..2 {
        assert_eq!(strings(db.run(query)).join(","), expected, "{}", query.text());
    }
}

#[test]
fn rewrites_and_indexes_keep_the_meaning() {
    let xml = "<wood xml:lang='cy'>\
        <tree kind='oak'><nest id='a'><egg>blue</egg></nest></tree>\
        <tree kind='elm'><nest id='b'><egg>buff</egg></nest><nest id='c'><egg>blue</egg><egg>buff</egg></nest></tree>\
        <tree kind='ash'><nest id='d'/></tree>\
        <p><i>scrub</i> <i>jay</i></p><cost>0.10</cost><cost>0.20</cost></wood>";
    let cases = [
        ("for $nest at $n in //tree/nest where $n <= 2 return $nest/@id", "a,b"),
        ("//nest[egg != 'blue']/@id", "b,c"),
        ("//nest[not(egg = 'blue')]/@id", "b,d"),
        ("//nest[parent::tree[@kind = 'elm']]/@id", "b,c"),
        ("//egg[ancestor::tree[@kind = 'oak']]", "blue"),
        ("count(head(//tree)//egg[text() = 'blue'])", "1"),
        ("/wood/@xml:lang", "cy"),
        ("//p[. = 'scrub jay'], count(//p/node())", "scrub jay,3"),
        ("sum(//cost ! xs:decimal(.)), sum(//cost)", "0.3,0.30000000000000004"),
    ];
    for db in databases() {
        db.put("wood.xml", xml).unwrap();
        cases.iter().for_each(|(text, expected)| expect(&db, &Query::new(*text), expected));
    }
}

#[test]
fn one_document_does_not_answer_for_another() {
    for db in databases() {
        let mut transaction = db.begin().unwrap();
        for (name, mark) in [("plain", ""), ("marked", "<mark/>"), ("bare", "")] {
            transaction.put(name, format!("<kit>{mark}<part>k</part><part>k</part></kit>")).unwrap();
        }
        transaction.commit().unwrap();
        expect(&db, &Query::new("count(collection()//part[//mark])"), "2");
        expect(&db, &Query::new("count(head(collection())//part[text() = 'k'])"), "2");
    }
}

#[test]
fn the_same_text_follows_its_variables_and_namespaces() {
    for db in databases() {
        db.put("r", "<r><p k='a'>ant</p><p k='b'>bee</p><v xmlns='urn:1'>one</v><v xmlns='urn:2'>two</v></r>").unwrap();
        let by_key = Query::new("declare variable $k external := 'a'; //p[@k = $k]");
        expect(&db, &by_key, "ant");
        expect(&db, &by_key.clone().bind("k", "b"), "bee");
        expect(&db, &by_key, "ant");
        expect(&db, &Query::new("/r/n:v").namespace("n", "urn:1"), "one");
        expect(&db, &Query::new("/r/n:v").namespace("n", "urn:2"), "two");
    }
}

#[test]
fn nothing_is_stale_after_a_write() {
    let open = Query::new("//job[state = 'open']/@id");
    let tally = Query::new("for $job in //job group by $s := string($job/state) order by $s return $s || count($job)");
    let job = |id, state| format!("<job id='{id}'><state>{state}</state></job>");
    for db in databases() {
        db.put("jobs", format!("<r>{}{}</r>", job(1, "open"), job(2, "open"))).unwrap();
        expect(&db, &open, "1,2");
        expect(&db, &tally, "open2");
        db.put("jobs", format!("<r><memo/>{}{}</r>", job(1, "done"), job(2, "open"))).unwrap();
        db.put("more", job(3, "done")).unwrap();
        expect(&db, &open, "2");
        expect(&db, &tally, "done2,open1");
        db.delete("jobs").unwrap();
        expect(&db, &open, "");
    }
}
