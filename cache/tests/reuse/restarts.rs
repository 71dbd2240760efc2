//! The disk tier: what survives a restart, and what happens when its files are not as they were left.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scrubjay_cache::{Cache, Kind, Query, Settings, answer};
use scrubjay_joins::{Report, Reuse};
use scrubjay_query::{Environment, prepare};
use scrubjay_storage::{Part, View};
use tempfile::TempDir;

use crate::harness::{Session, options, run, shop, strings};

const CHEAPEST: &str = "//item[price < 3]/name";
/// Far more work than a visit to the disk, in any build.
const COSTLY: &str = "count(//item[some $n in 1 to 10000 satisfies $n = -price or $n = 0]), count(/)";

struct Restartable {
    session: Session,
    settings: Settings,
    folder: PathBuf,
    _parent: TempDir,
}

impl Restartable {
    fn new(settings: Settings) -> Restartable {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("cache");
        let settings = Settings { folder: Some(folder.clone()), ..settings };
        Restartable { session: Session::with(&shop(), settings.clone()), settings, folder, _parent: parent }
    }

    fn eager() -> Restartable {
        Restartable::new(Settings { reuse_always: true, ..Settings::default() })
    }

    fn restart(&mut self) -> &Session {
        self.session.cache = Cache::new(self.settings.clone());
        &self.session
    }

    fn preload(&mut self) -> &Session {
        self.restart();
        self.session.cache.preload(&self.session.store.view().unwrap());
        &self.session
    }

    /// Whether the tier serves now, and that it does after one more restart.
    fn serves(&mut self) -> bool {
        let served = self.restart().reuse(CHEAPEST) == Reuse::Exact;
        self.session.expect(CHEAPEST, "n0 n1 n2", Reuse::Exact);
        self.restart().expect(CHEAPEST, "n0 n1 n2", Reuse::Exact);
        self.restart();
        served
    }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn holds(folder: &Path, text: &str) -> bool {
    files(folder).iter().any(|file| fs::read(file).unwrap().windows(text.len()).any(|it| it == text.as_bytes()))
}

#[test]
fn intermediates_their_index_their_counts_and_the_history_survive() {
    let mut tier = Restartable::eager();
    tier.session.expect("//item[price > 96]/name", "n97 n98 n99", Reuse::None);
    tier.restart().expect("//item[price > 98]/@id", "i99", Reuse::Contained);
    tier.restart().expect("//item[price > 96]/name", "n97 n98 n99", Reuse::Exact);
    let session = tier.preload();
    let history: Vec<_> = session.cache.history().iter().map(|query| query.text.to_string()).collect();
    assert_eq!(history, ["//item[price > 96]/name", "//item[price > 98]/@id"]);
    let entries = session.cache.entries(&session.store.view().unwrap());
    let result = entries.iter().find(|entry| entry.pattern == history[0]).unwrap();
    assert!(result.hits == 1 && !result.saved.is_zero(), "{result:?}");
}

#[test]
fn every_kind_of_item_comes_back_as_it_was() {
    let mut tier = Restartable::eager();
    tier.session.put("more", "<m xmlns:n='urn:n' n:k='v'>a<!--c--> <?p q?>b</m>");
    tier.session.put("gone", "<shop><item><name>gone</name></item></shop>");
    tier.session.store.compact().unwrap();
    tier.session.put("gone", "<none/>");
    let queries = [
        "//name, ()",
        "//name",
        "reverse(doc('more') ! (., .//node(), .//@*))",
        "1, 2.50, -0e0, xs:float('NaN'), 1e300, 99999999999999999999, xs:byte(3), true(), ' a ', xs:untypedAtomic('u')",
        "xs:dateTime('2001-02-03T04:05:06.7+01:00'), xs:duration('P1Y2D'), xs:hexBinary('0A'), xs:QName('n:a')",
        "1 to 1000",
        "map { 'b': [1, (), //item[1]], 2: map { 'c': 1 to 3 } }",
        "<n:o xmlns:u='urn:u' xml:id=' x '>{//item[2], doc('more')/m/text()}<i a='1'/><!--c--></n:o>, text { 't' }",
    ];
    let describe = "$x ! (if (. instance of xs:anyAtomicType) then (string(), . instance of xs:integer, \
        . instance of xs:string, . instance of xs:float) else serialize(., map { 'method': 'adaptive' })), \
        $x[. instance of node()] ! (path(), count(. | collection()//node() | collection()//@*))";
    let describe = prepare(&format!("declare variable $x external; {describe}"), &options()).unwrap();
    let outcome = |session: &Session, query: &str, reuse: Option<Reuse>| {
        let (view, mut report) = (session.store.view().unwrap(), Report::default());
        let variables = [(scrubjay_query::atomic::QName::unqualified("x"), session.items(query, &mut report).unwrap())];
        assert!(reuse.is_none_or(|reuse| report.reuse() == reuse && report.patterns == 0), "{query}");
        strings(&describe.run(&Environment { view: Some(&view), variables: &variables, ..Default::default() }).unwrap())
    };
    let expected = queries.map(|query| outcome(&tier.session, query, None));
    let session = tier.restart();
    assert_eq!(queries.map(|query| outcome(session, query, Some(Reuse::Exact))), expected);
}

#[test]
fn a_quick_query_never_opens_the_tier_and_a_costly_one_gains_from_it() {
    let mut tier = Restartable::new(Settings::default());
    tier.session.expect("1 + 1", "2", Reuse::None);
    tier.restart();
    assert!(!tier.folder.exists());
    tier.session.expect(COSTLY, "0 1", Reuse::None);
    assert_eq!(tier.restart().reuse("1 + 1"), Reuse::None);
    assert_eq!(tier.session.cache.statistics().disk_visits, 0);
    // By its text and by its resolved form from sled, and by its costly predicate alone from a column's file.
    let predicate_alone = COSTLY.replace("count(/)", "2");
    let renamed = COSTLY.replace("$n", "$m");
    for (query, expected, reuse) in
        [(COSTLY, "0 1", Reuse::Exact), (&renamed, "0 1", Reuse::Exact), (&predicate_alone, "0 2", Reuse::Contained)]
    {
        tier.restart().expect(query, expected, reuse);
        assert_eq!(tier.session.cache.statistics().disk_visits, u64::from(reuse == Reuse::Exact));
    }
}

#[test]
fn a_process_that_goes_on_computing_loads_the_tier_by_itself() {
    let mut tier = Restartable::eager();
    tier.session.reuse(CHEAPEST);
    tier.settings.reuse_always = false;
    let session = tier.restart();
    session.reuse(COSTLY);
    session.reuse("1");
    session.cache.finish_background_work();
    assert_eq!(session.expect(CHEAPEST, "n0 n1 n2", Reuse::Exact).patterns, 0);
}

#[test]
fn after_a_write_old_intermediates_serve_and_old_results_do_not() {
    let mut tier = Restartable::eager();
    tier.session.expect(CHEAPEST, "n0 n1 n2", Reuse::None);
    tier.restart().put("new", "<shop><item><name>n</name><price>1</price></item><item><price>9</price></item></shop>");
    tier.session.expect(CHEAPEST, "n0 n1 n2 n", Reuse::Overlap);
}

#[test]
fn another_history_with_the_same_commit_and_segments_gets_its_own_results() {
    let mut tier = Restartable::eager();
    tier.session.put("a", "<d>a</d>");
    tier.session.put("b", "<d>b</d>");
    tier.session.store.compact().unwrap();
    let segment = tier.session.store.view().unwrap().parts()[0].segment.clone();
    for (deleted, expected) in [(1, "b"), (2, "a"), (2, "a")] {
        let view = View::new(vec![Part { segment: segment.clone(), deleted: Arc::new([deleted]) }], 9);
        let items = run(Some(&tier.restart().cache), &view, "string(/d)", &options(), &mut Report::default());
        assert_eq!(strings(&items.unwrap()), [expected]);
    }
}

#[test]
fn another_database_at_the_same_path_inherits_nothing() {
    let mut tier = Restartable::eager();
    tier.session.expect(CHEAPEST, "n0 n1 n2", Reuse::None);
    tier.restart();
    tier.session = Session::with(&shop().replace("<name>n", "<name>m"), tier.settings.clone());
    tier.session.expect(CHEAPEST, "m0 m1 m2", Reuse::None);
}

#[test]
fn a_prepared_query_is_found_again_only_by_its_resolved_form() {
    let mut tier = Restartable::eager();
    for (text, expected, reuse) in
        [("1 + 1", "2", Reuse::None), ("2 + 2", "4", Reuse::None), ("1+1", "2", Reuse::Exact)]
    {
        let (session, mut report) = (tier.restart(), Report::default());
        let (view, program) = (session.store.view().unwrap(), prepare(text, &options()).unwrap());
        let environment = Environment { view: Some(&view), ..Environment::default() };
        let items = answer(Some(&session.cache), Query::Prepared(&program), &environment, &mut report).unwrap().items;
        assert_eq!((strings(&items), report.reuse()), (vec![expected.into()], reuse));
    }
}

#[test]
fn damage_to_any_file_costs_only_the_tier_and_only_once() {
    let mut tier = Restartable::eager();
    assert!(!tier.serves() && tier.serves());
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[20] ^= 4, |bytes| bytes.fill(0xFF)];
    for name in ["summary", "conf", "db"] {
        for damage in damages {
            let file = files(&tier.folder).into_iter().find(|file| file.ends_with(name)).unwrap();
            let mut bytes = fs::read(&file).unwrap();
            bytes.resize(bytes.len().max(21), 0);
            damage(&mut bytes);
            fs::write(&file, bytes).unwrap();
            assert!(!tier.serves(), "{name}");
        }
    }
}

#[test]
fn a_tier_that_is_locked_removed_or_unwritable_is_done_without() {
    let mut tier = Restartable::eager();
    tier.serves();
    let lock = File::open(tier.folder.join("lock")).unwrap();
    lock.lock().unwrap();
    tier.restart().expect(CHEAPEST, "n0 n1 n2", Reuse::None);
    tier.restart();
    lock.unlock().unwrap();
    assert!(tier.serves());

    tier.preload();
    fs::remove_dir_all(&tier.folder).unwrap();
    assert!(!tier.serves());

    fs::remove_dir_all(&tier.folder).unwrap();
    fs::write(&tier.folder, "in the way").unwrap();
    tier.session.expect(CHEAPEST, "n0 n1 n2", Reuse::None);
    assert!(tier.session.cache.warm(&tier.session.store.view().unwrap(), || 0).unsaved.is_some());

    // A database that has been removed is not made again.
    fs::remove_dir_all(tier.folder.parent().unwrap()).unwrap();
    tier.restart();
    assert!(!tier.folder.parent().unwrap().exists());
}

#[test]
fn the_files_stay_under_their_cap_and_keep_what_is_used() {
    const CAP: u64 = 1 << 20;
    let mut tier = Restartable::new(Settings { disk_budget: CAP, reuse_always: true, ..Settings::default() });
    for round in 0..8 {
        (0..20).for_each(|_| _ = tier.session.reuse(CHEAPEST));
        for number in 0..40 {
            tier.session.reuse(&format!("string-join((1 to 5) ! '{}{round}.{number}')", "x".repeat(500)));
        }
        tier.restart();
        assert!(files(&tier.folder).iter().map(|file| file.metadata().unwrap().len()).sum::<u64>() <= CAP);
    }
    assert!(tier.preload().cache.statistics().results < 8 * 40);
    assert!(tier.serves());
}

#[test]
fn constants_reach_the_disk_only_if_allowed_and_leave_it_when_cleared() {
    for records_constants in [true, false] {
        let mut tier = Restartable::new(Settings { records_constants, reuse_always: true, ..Settings::default() });
        tier.session.reuse("//item[tag = 'confidential'], //item[note]");
        tier.restart();
        assert_eq!(holds(&tier.folder, "confidential"), records_constants);
        let session = tier.preload();
        assert_eq!(session.cache.history().len(), usize::from(records_constants));
        assert!(session.patterns(Kind::Intermediate).contains(&"/shop/item[note]".into()));
        session.cache.clear().unwrap();
        assert_eq!(tier.preload().cache.statistics().intermediates, 0);
        assert!(!holds(&tier.folder, "confidential"));
    }
}

#[test]
fn caches_that_share_a_folder_add_to_it() {
    let mut tier = Restartable::eager();
    let view = tier.session.store.view().unwrap();
    std::thread::scope(|scope| {
        for number in 0..4 {
            let (cache, view) = (Cache::new(tier.settings.clone()), &view);
            let query = move |cache: &Cache| {
                run(Some(cache), view, &format!("{number} + 1"), &options(), &mut Report::default()).is_ok()
            };
            scope.spawn(move || assert!(cache.warm(view, || usize::from(query(&cache))).unsaved.is_none()));
        }
    });
    let session = tier.restart();
    assert!((0..4).all(|number| session.reuse(&format!("{number} + 1")) == Reuse::Exact));
}
