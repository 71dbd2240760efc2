//! Random updates, applied to a database and one by one to plain trees.

use fastrand::Rng;
use scrubjay::{CacheMode, Database, Query};

const QUERIES: [&str; 10] = [
    "//a",
    "//b[@k > 3]",
    "//*[c]/text()",
    "(//b)[last()], (//a)[2]",
    "//a[b] | //c",
    "count(//text()), count(//@*), count(//a)",
    "collection() ! document-uri(.)",
    "for $e in //*[@k] group by $k := string($e/@k) order by $k return $k || ':' || count($e)",
    "for $e in //b return string-length($e)",
    "//*[text() contains text 'jay']/name()",
];

/// An element, or with no name a text. `id` is 0 for what an update has just made.
#[derive(Clone, Default)]
struct Tree {
    id: usize,
    name: &'static str,
    value: String,
    children: Vec<Tree>,
}

/// In the order in which the standard applies them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    SetAttribute,
    Rename,
    Before,
    After,
    First,
    Last,
    Replace,
    ReplaceValue,
    Delete,
}

impl Tree {
    fn random(random: &mut Rng, depth: usize) -> Tree {
        let child = |random: &mut Rng| if random.bool() { Tree::text(random) } else { Tree::random(random, depth - 1) };
        let children = (0..if depth == 0 { 0 } else { random.usize(..5) }).map(|_| child(random)).collect();
        Tree { id: 0, name: ["a", "b", "c"][random.usize(..3)], value: random.u8(..8).to_string(), children }
    }

    fn text(random: &mut Rng) -> Tree {
        Tree { value: ["jay ", "oak ", "7"][random.usize(..3)].into(), ..Tree::default() }
    }

    fn xml(&self) -> String {
        let (Tree { name, value, .. }, content) = (self, self.children.iter().map(Tree::xml).collect::<String>());
        match (name.is_empty(), content.is_empty()) {
            (true, _) => value.clone(),
            (_, true) => format!("<{name} k=\"{value}\"/>"),
            _ => format!("<{name} k=\"{value}\">{content}</{name}>"),
        }
    }

    /// Numbers the elements in document order, from 1.
    fn number(&mut self, count: &mut usize) {
        if !self.name.is_empty() {
            *count += 1;
            self.id = *count;
            self.children.iter_mut().for_each(|child| child.number(count));
        }
    }

    fn apply(&mut self, kind: Kind, id: usize, new: &Tree) {
        match (kind, self.children.iter().position(|child| child.id == id)) {
            (Kind::Before, Some(at)) => self.children.insert(at, new.clone()),
            (Kind::After, Some(at)) => self.children.insert(at + 1, new.clone()),
            (Kind::Replace, Some(at)) => self.children[at] = new.clone(),
            (Kind::Delete, Some(at)) => drop(self.children.remove(at)),
            _ if self.id != id => self.children.iter_mut().for_each(|child| child.apply(kind, id, new)),
            (Kind::SetAttribute, _) => self.value = new.value.clone(),
            (Kind::Rename, _) => self.name = new.name,
            (Kind::First, _) => self.children.insert(0, new.clone()),
            (Kind::Last, _) => self.children.push(new.clone()),
            (Kind::ReplaceValue, _) => self.children = vec![new.clone()],
            _ => unreachable!("its parent does the rest"),
        }
    }
}

/// Updates the trees at random, and returns the query that does the same.
fn update_at_random(random: &mut Rng, trees: &mut [(String, Tree)]) -> String {
    use Kind::*;
    let (mut parts, share) = (vec!["()".to_owned()], [1, 2, 6][random.usize(..3)]);
    for (name, tree) in trees {
        let (mut count, mut edits) = (0, std::collections::BTreeSet::new());
        tree.number(&mut count);
        for _ in 0..if random.usize(..12) < share { random.usize(1..7) } else { 0 } {
            let kinds = [SetAttribute, Rename, First, Last, ReplaceValue, Before, After, Replace, Delete];
            let id = random.usize(1..=count);
            edits.insert((kinds[random.usize(..if id == 1 { 4 } else { kinds.len() })], id));
        }
        let start = parts.len();
        for (kind, id) in edits {
            let is_text = kind == ReplaceValue || (kind > Rename && random.bool());
            let new = if is_text { Tree::text(random) } else { Tree::random(random, 2) };
            let source = if is_text { format!("'{}'", new.value) } else { new.xml() };
            let target = format!("(doc('{name}')//*)[{id}]");
            parts.push(match kind {
                SetAttribute => format!("replace value of node {target}/@k with {}", new.value),
                Rename => format!("rename node {target} as '{}'", new.name),
                Before => format!("insert node {source} before {target}"),
                After => format!("insert node {source} after {target}"),
                First => format!("insert node {source} as first into {target}"),
                Last => format!("insert node {source} as last into {target}"),
                Replace => format!("replace node {target} with {source}"),
                ReplaceValue => format!("replace value of node {target} with {source}"),
                Delete => format!("delete node {target}"),
            });
            tree.apply(kind, id, &new);
        }
        random.shuffle(&mut parts[start..]);
    }
    parts.join(", ")
}

fn put_all(db: &Database, trees: &[(String, Tree)]) {
    let mut transaction = db.begin().unwrap();
    trees.iter().for_each(|(name, tree)| transaction.put(name, tree.xml()).unwrap());
    transaction.commit().unwrap();
}

#[test]
fn updates_agree_with_plain_trees_and_so_do_cached_queries() {
    let shown = |db: &Database, query: Query| -> Vec<String> {
        let show = |item: scrubjay::Item| match item.as_node() {
            Some(node) => format!("{:?} {}", node.document_name().unwrap(), node.to_xml().unwrap()),
            None => item.string_value().unwrap().to_string(),
        };
        db.run(&query).unwrap().iter().map(show).collect()
    };
    let mut reused = 0;
    for seed in 0..4 {
        let (mut random, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let open = || Database::options().reuse_always(true).open(folder.path()).unwrap();
        let mut trees: Vec<_> = (0..14).map(|number| (format!("d{number}"), Tree::random(&mut random, 3))).collect();
        let mut db = open();
        put_all(&db, &trees);
        for round in 0..30 {
            if round % 7 == 6 {
                let (name, _) = trees.remove(random.usize(..trees.len()));
                trees.push((name, Tree::random(&mut random, 3)));
                put_all(&db, &trees[trees.len() - 1..]);
            }
            let text = update_at_random(&mut random, &mut trees);
            db.update(&Query::new(&text).by_columns(round % 2 == 0)).unwrap();
            let stored = db.list().unwrap().into_iter().map(|name| (db.get(&name).unwrap().unwrap(), name));
            let expected = trees.iter().map(|(name, tree)| (tree.xml(), name.clone()));
            assert_eq!(Vec::from_iter(stored), Vec::from_iter(expected), "seed {seed}: {text}");

            let plain = Database::options().cache(CacheMode::Off).in_memory().unwrap();
            put_all(&plain, &trees);
            // The second pass may start from what the first left on disk.
            for pass in 0..1 + usize::from(round % 5 == 0) {
                if pass > 0 {
                    drop(db);
                    db = open();
                }
                for query in QUERIES {
                    reused += usize::from(db.query(query).unwrap().reuse() != scrubjay::Reuse::None);
                    let expected = shown(&plain, Query::new(query).as_written());
                    assert_eq!(shown(&db, Query::new(query)), expected, "seed {seed}: {query} after {text}");
                    assert_eq!(shown(&db, Query::new(query).by_columns(true)), expected, "seed {seed}: {query}");
                }
            }
        }
        db.check().unwrap();
    }
    assert!(reused > 300, "{reused}");
}
