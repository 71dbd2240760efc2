//! Draws collections of records. Every shape uses the same names, so any query suits any of them.
//!
//! ```xml
//! <lib><group name="g0"><head>…</head>
//!   <rec id="r7" kind="num" n="3" v="12" ref="r2" day="2020-01-15" lat="47.1234">
//!     <title>…</title><tag w="1">t2</tag><price>9.25</price><year>2004</year><rec>…</rec>
//!   </rec>
//!   <link to="r7" w="2"/>
//! </group></lib>
//! ```
//!
//! `@id`, `@kind` and `@n` are always there. `@v` is a number just where `@kind` is `num` or `int`, so a
//! test of `@kind` can guard it. Prices are multiples of a quarter, so their sums are exact in any order.

use fastrand::Rng;
use scrubjay::Database;

pub const KINDS: [&str; 4] = ["num", "int", "text", "misc"];
pub const WORDS: [&str; 10] = ["oak", "Oak", "acorn", "jay", "Jay's", "cache", "élan", "STRAßE", "of", "42"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One document with one list of records.
    Flat,
    /// Records within records, and groups within groups.
    Recursive,
    /// Markup, comments and CDATA within the titles, and text between the fields.
    Mixed,
    /// One or two records a document, all in one commit.
    ManyDocuments,
    /// Several commits, of which the later replace and delete documents of the earlier.
    SeveralSegments,
}

impl Shape {
    pub const ALL: [Shape; 5] =
        [Shape::Flat, Shape::Recursive, Shape::Mixed, Shape::ManyDocuments, Shape::SeveralSegments];
}

/// Documents by name. `None` deletes one.
pub type Commit = Vec<(String, Option<String>)>;

pub fn apply(commit: &Commit, db: &Database) {
    let mut transaction = db.begin().unwrap();
    for (name, xml) in commit {
        match xml {
            Some(xml) => transaction.put(name, xml.as_str()).unwrap(),
            None => assert!(transaction.delete(name).unwrap()),
        }
    }
    transaction.commit().unwrap();
}

pub struct Documents {
    random: Rng,
    shape: Shape,
    /// Whether some prices and years are no numbers, and some fields that are usually single repeat.
    is_dirty: bool,
    size: usize,
    written: usize,
}

impl Documents {
    /// `size` is about the number of records.
    pub fn new(seed: u64, shape: Shape, is_dirty: bool, size: usize) -> Documents {
        Documents { random: Rng::with_seed(seed), shape, is_dirty, size, written: 0 }
    }

    pub fn first_commits(&mut self) -> Vec<Commit> {
        let size = self.size;
        match self.shape {
            Shape::Flat | Shape::Recursive | Shape::Mixed => vec![vec![self.document(0, size)]],
            Shape::ManyDocuments => vec![(0..size * 2 / 3).map(|index| self.document(index, 1 + index % 2)).collect()],
            Shape::SeveralSegments => vec![
                (0..4).map(|index| self.document(index, size / 5)).collect(),
                vec![self.document(4, size / 5), self.document(1, size / 10)],
                vec![("2.xml".into(), None), self.document(5, size / 4)],
            ],
        }
    }

    /// A write for a database that has already been queried.
    pub fn later_commit(&mut self) -> Commit {
        let has_several = matches!(self.shape, Shape::ManyDocuments | Shape::SeveralSegments);
        let mut commit = vec![self.document(self.size, 4)];
        commit.extend(has_several.then(|| ("0.xml".into(), None)));
        commit
    }

    fn one_in(&mut self, times: u8) -> bool {
        self.random.u8(..times) == 0
    }

    fn is_flawed(&mut self) -> bool {
        self.is_dirty && self.one_in(12)
    }

    fn document(&mut self, number: usize, records: usize) -> (String, Option<String>) {
        let (end, mut xml) = (self.written + records, String::new());
        while self.written < end {
            xml += &self.group(end);
        }
        (format!("{number}.xml"), Some(format!("<lib>{xml}</lib>")))
    }

    fn group(&mut self, end: usize) -> String {
        let mut xml = format!("<group name='g{}'><head>{}</head>", self.random.u8(..4), self.words());
        while self.written < end {
            xml += &self.record();
            if self.one_in(3) {
                xml += &format!("<link to='r{}' w='{}'/>", self.random.usize(..self.size), self.random.u8(..4));
            }
            if self.shape == Shape::Recursive && self.one_in(8) {
                xml += &self.group(end.min(self.written + 3));
            } else if self.shape != Shape::Flat && self.one_in(6) {
                break;
            }
        }
        xml + "</group>"
    }

    fn record(&mut self) -> String {
        let kind = KINDS[self.random.usize(..KINDS.len())];
        let mut xml = format!("<rec id='r{}' kind='{kind}' n='{}'", self.written, self.random.u8(..6));
        self.written += 1;
        let value = match kind {
            "num" => self.random.choice(["1.5", "-2", " 7 ", "1e1", "0", "30.25", "NaN", "-0"]).unwrap().into(),
            "int" => self.random.i8(-3..40).to_string(),
            _ => self.random.choice(["none", "", "12 kg", "5"]).unwrap().into(),
        };
        for (name, value) in [
            ("v", value),
            ("ref", format!("r{}", self.random.usize(..self.size))),
            ("day", format!("202{}-0{}-15", self.random.u8(..2), self.random.u8(1..4))),
            ("lat", format!("{:.4}", self.random.f64() * 90.0 - 30.0)),
        ] {
            if !self.one_in(6) {
                xml += &format!(" {name}='{value}'");
            }
        }
        xml += ">";
        for _ in 0..self.occurrences() {
            xml += &format!("<title>{}</title>", self.title());
        }
        for _ in 0..self.random.u8(..4) {
            xml += &format!("<tag w='{}'>t{}</tag>", self.random.u8(..3), self.random.u8(..6));
            xml += if self.shape == Shape::Mixed { " and " } else { "" };
        }
        let price = (f64::from(self.random.u8(..160)) / 4.0).to_string();
        for (name, value) in [("price", price), ("year", self.random.u16(1998..2006).to_string())] {
            for _ in 0..self.occurrences() {
                let value = if self.is_flawed() { self.random.choice(["n/a", ""]).unwrap() } else { &value };
                xml += &format!("<{name}>{value}</{name}>");
            }
        }
        while self.shape == Shape::Recursive && self.written < self.size && self.one_in(3) {
            xml += &self.record();
        }
        xml + "</rec>"
    }

    /// How often a field that is usually there once occurs.
    fn occurrences(&mut self) -> usize {
        if self.is_flawed() { 2 } else { usize::from(!self.one_in(7)) }
    }

    fn title(&mut self) -> String {
        if self.shape != Shape::Mixed {
            return self.words();
        }
        let [a, b, c] = [(); 3].map(|()| self.words());
        match self.random.u8(..4) {
            0 => format!("{a} <i>{b}</i>{c}"),
            1 => format!("<i>{a}<i> {b}</i></i>"),
            2 => format!("{a}<!--{b}--> <![CDATA[<{c}>]]>"),
            _ => format!("\n  {a}\n"),
        }
    }

    fn words(&mut self) -> String {
        let words: Vec<_> = (0..self.random.u8(..5)).map(|_| WORDS[self.random.usize(..WORDS.len())]).collect();
        words.join(if self.one_in(5) { ",  " } else { " " })
    }
}
