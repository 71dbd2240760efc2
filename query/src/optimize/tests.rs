//! Compares rewritten queries with the same queries run as written.

use fastrand::Rng;
use scrubjay_storage::{Segment, View};

use super::Rewrite::{self, *};
use crate::ColumnUse;
use crate::eval::LOOKUPS;
use crate::{Environment, Item, Result, StaticOptions, prepare};

/// People and the sales made to them. Some ages are no numbers, and some people are nested.
fn shop(random: &mut Rng, size: usize) -> String {
    let mut xml = String::from("<shop>");
    for id in 0..size {
        let age = if random.u8(..8) == 0 { "old".into() } else { random.u8(..60).to_string() };
        let tags: String = (0..random.u8(..3)).map(|_| format!("<tag>t{}</tag>", random.u8(..5))).collect();
        let inner = if random.u8(..6) == 0 {
            format!("<person id='p{}' n='0'><tag>t0</tag></person>", id / 2)
        } else {
            String::new()
        };
        xml +=
            &format!("<person id='p{id}' n='{}' age='{age}'>{tags}{inner}<name>n{id}</name></person>", random.u8(..9));
    }
    for _ in 0..size {
        let (buyer, price, day) = (random.usize(..size), random.u8(..40), random.u8(10..28));
        xml += &format!(
            "<sale buyer='p{buyer}' day='2020-01-{day}'><price>{price}.5</price><tag>t{}</tag></sale>",
            random.u8(..5)
        );
    }
    xml + "</shop>"
}

fn shops(seed: u64, count: usize, size: usize) -> View {
    let mut random = Rng::with_seed(seed);
    View::of((0..count).map(|index| Segment::from_xml(&format!("{index}.xml"), &shop(&mut random, size)).unwrap()))
}

/// Each item of the result: a stored node by its identity, and anything else by its text.
fn run(query: &str, view: &View, options: &StaticOptions) -> (Result<Vec<String>>, Vec<Rewrite>) {
    let program = prepare(query, options).unwrap_or_else(|error| panic!("{query}: {error}"));
    let describe = |item: Item| match item.as_node().filter(|node| node.as_stored().is_some()) {
        Some(node) => node.unique_name(),
        None => item.string_value().unwrap().into_owned(),
    };
    // Columns have joins of their own, which would answer in place of the indexes that these tests are about.
    let result = program.run(&Environment { view: Some(view), columns: ColumnUse::Never, ..Environment::default() });
    (result.map(|items| items.iter().map(describe).collect()), program.rewrites().to_vec())
}

/// Returns the rewrites, and whether an index answered. The query as written may fail alone.
fn compare(query: &str, view: &View, xpath1: bool) -> (Result<Vec<String>>, Vec<Rewrite>, bool) {
    let before = LOOKUPS.get();
    let (expected, none) = run(query, view, &StaticOptions { plain: true, xpath1, ..StaticOptions::default() });
    assert!(none.is_empty() && LOOKUPS.get() == before, "{query}");
    let (actual, rewrites) = run(query, view, &StaticOptions { xpath1, ..StaticOptions::default() });
    if let Ok(expected) = &expected {
        assert_eq!(actual.as_ref().map_err(ToString::to_string), Ok(expected), "{query}");
    }
    (actual, rewrites, LOOKUPS.get() > before)
}

#[test]
fn each_rewrite_applies_and_keeps_the_answer() {
    let view = shops(1, 2, 40);
    for (rewrite, query) in [
        (InlinedLet, "let $all := /shop/person return $all[tag]/name"),
        (InlinedLet, "let $doc := (/) for $p in $doc/shop/person return count($doc//sale) + $p/@n"),
        (WhereAsPredicate, "for $p in //person where $p/@n > 4 return string($p/@id)"),
        (WhereAsPredicate, "for $p in //person let $n := $p/@n where $n = 3 return ($n, $n)"),
        (WhereAsPredicate, "for $p in //person return if ($p/tag) then $p/name else ()"),
        (WhereAsPredicate, "for $n in (2, 0, 1) where $n return $n + 1"),
        (EarlyWhere, "for $p in //person, $s in //sale where $p/@n = 1 return $s/price"),
        (QuantifierAsPath, "//person[some $t in tag satisfies $t = 't1']"),
        (QuantifierAsPath, "//person[every $t in tag satisfies $t = 't1']"),
        (QuantifierAsPath, "some $p in //person, $t in $p/tag satisfies $t = 't2' and $p/name"),
        (LoopAsPath, "for $p in /shop/person return $p//tag"),
        (HoistedInvariant, "//sale[price > avg(//price)]"),
        (HoistedInvariant, "for $i in 1 to 3 return (//sale)[$i]"),
        (
            HoistedInvariant,
            "declare variable $d := /; declare function local:f($i) { count($d//tag) + $i }; (1 to 3) ! local:f(.)",
        ),
    ] {
        let (result, rewrites, _) = compare(query, &view, false);
        assert!(result.is_ok_and(|items| !items.is_empty()), "{query}");
        assert!(rewrites.contains(&rewrite), "{query}: {rewrites:?}");
    }
}

#[test]
fn joins_run_on_an_index() {
    let view = shops(2, 2, 60);
    for query in [
        "for $p in //person, $s in //sale where $s/@buyer = $p/@id return $s",
        "for $p in //person return count(for $s in //sale where $p/@id eq $s/@buyer return $s)",
        "for $p in //person return (//sale[tag = $p/tag])[2]",
        "for $p in //person return count(//sale[2 * price < $p/@n * 9])",
        "for $p in //person return //sale[price > 9 and price <= $p/@n * 4 and tag != $p/tag]/price",
        "for $s in //sale return count(//sale[xs:date(@day) >= $s/@day])",
        "for $i in 1 to 200 return count(//person[xs:integer(@n) = $i div 20])",
        "let $all := //sale return for $p in //person where some $s in $all satisfies $s/@buyer = $p/@id return $p",
        "declare function local:sales($all, $id) { $all[@buyer = $id] }; let $all := //sale return //person ! local:sales($all, @id)",
        "let $copy := <c>{//sale}</c> for $p in //person return $copy/sale[@buyer = $p/@id]/string(price)",
        "for $p in //person, $s in //sale let $buyer := upper-case($s/@buyer) where $buyer = upper-case($p/@id) return $s",
        "for $p in //person, $s as element() in reverse(//sale) where $s/@buyer = $p/@id return $s",
        "for $p in //person, $s in //sale, $t in $s/tag where $t = $p/tag return ($s, $t)",
        "for $p in //person return //sale[some $t in tag satisfies concat($t, '') = $p/tag]",
        "//person[concat(@id, '') = /shop/sale/@buyer]",
        "for $p in //person, $s in //sale, $t in (//tag)[1] where $s/@buyer eq $p/@id return ($s, $t)",
        "for $p in //person, $s in //sale where $p/@n > 1 and $s/@buyer eq $p/@id return $s",
        "(1 to 300)[. = (1 to 100) ! (. * 3)]",
    ] {
        let (result, _, indexed) = compare(query, &view, false);
        assert!(result.is_ok_and(|items| !items.is_empty()), "{query}");
        assert!(indexed, "{query}");
    }
    assert!(compare("for $p in //person return count(//person[@age > $p/@age])", &view, true).2);
}

#[test]
fn a_rewrite_that_would_change_the_answer_is_not_applied() {
    let view = shops(3, 1, 40);
    for (rewrite, query) in [
        (WhereAsPredicate, "for $t at $i in //tag where $i <= 2 return $t"),
        (WhereAsPredicate, "for $t at $i in //tag where $t = 't1' return $i"),
        (WhereAsPredicate, "for $t in //tag count $i where $t = 't1' return $i"),
        (WhereAsPredicate, "for $t allowing empty in //none where empty($t) return 1"),
        (WhereAsPredicate, "//person ! (for $t in tag where $t = ../sale[1]/tag return $t)"),
        (LoopAsPath, "for $p in //person return $p//tag"),
        (LoopAsPath, "for $t in /shop/person/tag return $t/.."),
        (HoistedInvariant, "count((for $i in 1 to 3 return <a/>/.) | ())"),
        (InlinedLet, "for $p in //person let $one := 1 group by $n := $p/@n return sum($one)"),
    ] {
        let (result, rewrites, _) = compare(query, &view, false);
        assert!(result.is_ok(), "{query}");
        assert!(!rewrites.contains(&rewrite), "{query}");
    }
}

#[test]
fn guards_keep_guarding_and_errors_stay() {
    let view = shops(4, 1, 60);
    for query in [
        "for $p in //person where $p/@age castable as xs:integer where $p/@age > 30 return $p",
        "for $p in //person let $ok := string($p/@age) != 'old' where $ok where $p/@age > 30 return ($ok, $p)",
        "for $p in //person, $a in $p/@age[. != 'old'] where $p/@age > 30 return $p",
        "for $i in 1 to 99 return //person[@age != 'old'][@age = $i]",
        "for $i in 1 to 99 return //person[@age != concat('old', substring('x', 9, $i))][@age = $i]",
        "for $p in //none return $p/@n = sum(//@age)",
        "for $p in //person, $s in //none where $p/@age > 30 return $p",
        "for $p in //person, $s in //sale where $s/@buyer = 'nobody' where $p/@age > 30 return $p",
        "for $p in //person, $s in //sale return if ($s/price < 0) then (if ($p/@age > 30) then 1 else ()) else ()",
        "try { for $p in //person, $s in //sale where $s/price < 0 and $p/@age > 30 return 1 } catch * { 'caught' }",
        "for $d in (0, 1) return for $x in (0, 1) return if ($x * $d != 0) then (if (1 div $d > 0) then $d else ()) else ()",
        "for $p in //person return count(for $s in //sale where $s/@none = $p/@id where $p/@age > 30 return $s)",
        "some $p in //person, $s in //sale[price < 0] satisfies $p/@age > 30",
        "head(for $p in //person[@age] order by $p/@age = 'old' where $p/@age >= 0 return $p)",
        "for $p in //none, $q in //person[@age > 30] where $p/@n > 1 return $p",
        "for $i in 1 to 3 return try { sum(//@age) } catch * { $i }",
    ] {
        assert!(compare(query, &view, false).0.is_ok(), "{query}");
    }
    for (code, query) in [
        ("FORG0001", "for $i in (1 to 98) ! string(.), $j in if ($i = '98') then 5 else $i return //person[@age = $j]"),
        ("XPTY0004", "for $p in //person return //person[tag eq $p/@id]"),
        ("FORG0001", "for $p in //person, $s in //sale where $p/@age > 30 return $p"),
        ("XPTY0019", "for $x in (//person, 1) where $x/@id return 1"),
        ("FORG0001", "let $n := //person[@age > 1] return try { $n } catch * { 0 }"),
    ] {
        assert!(compare(query, &view, false).0.is_err_and(|error| error.is(code)), "{query}");
    }
}

/// Writes random queries over variables that hold people or sales.
struct Writer {
    random: Rng,
    nodes: Vec<String>,
    serial: usize,
}

impl Writer {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].into()
    }

    fn variable(&mut self) -> String {
        if self.nodes.is_empty() {
            "/shop/sale[1]".into()
        } else {
            self.nodes[self.random.usize(..self.nodes.len())].clone()
        }
    }

    fn source(&mut self) -> String {
        match self.random.u8(..6) {
            0 => format!(
                "{}{}",
                self.variable(),
                self.pick(&["", "/self::*[tag]", "//person", "/following-sibling::*[position() < 3]"])
            ),
            1 => format!("//*[@id = {0}/@buyer or @buyer = {0}/@id]", self.variable()),
            _ => self.pick(&[
                "//person",
                "/shop/person",
                "/shop/sale",
                "//sale[price > 9]",
                "reverse(//sale)",
                "(//person)[position() < 9]",
            ]),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (a, b) = (self.variable(), self.variable());
        match self.random.u8(..if depth > 0 { 9 } else { 6 }) {
            0 => format!("{a}/(@id | @buyer) = {b}/(@id | @buyer)"),
            1 => format!("{a}/tag {} {b}/tag", self.pick(&["=", "!=", "<"])),
            2 => format!("{a}/{} {} {b}/@n * 3", self.pick(&["price", "@n"]), self.pick(&["<", ">=", "="])),
            3 => format!("{a}/@n > {}", self.random.u8(..9)),
            4 => format!("count({a}/tag)"),
            5 => format!("{a}/tag[. = {b}/tag]"),
            6 => format!("({} {} {})", self.condition(depth - 1), self.pick(&["and", "or"]), self.condition(depth - 1)),
            7 => format!("{}({})", self.pick(&["exists", "empty"]), self.flwor(depth - 1)),
            _ => {
                let (quantifier, source, name) = (self.pick(&["some", "every"]), self.source(), self.bind());
                let condition = self.condition(depth - 1);
                self.nodes.pop();
                format!("({quantifier} {name} in {source} satisfies {condition})")
            }
        }
    }

    fn bind(&mut self) -> String {
        self.serial += 1;
        self.nodes.push(format!("$v{}", self.serial));
        format!("$v{}", self.serial)
    }

    fn flwor(&mut self, depth: usize) -> String {
        let (outer, mut text, mut loops) = (self.nodes.len(), String::new(), 0);
        for index in 0..self.random.usize(1..5) {
            let choice = self.random.u8(..if index == 0 { 4 } else { 10 });
            text += &match choice {
                0..=2 if loops <= depth => {
                    loops += 1;
                    let (source, name) = (self.source(), self.bind());
                    format!("for {name} {} in {source} ", if choice == 0 { "at $at" } else { "" })
                }
                0..=3 => {
                    let (source, name) = (self.source(), self.bind());
                    format!("let {name} := ({source}){} ", self.pick(&["[1]", "[last()]", "[tag][2]"]))
                }
                4 => format!("order by count({}/tag) ", self.variable()),
                5 => "count $c where $c mod 3 != 0 ".into(),
                _ => format!("where {} ", self.condition(depth)),
            };
        }
        let result = match self.random.u8(..if depth > 0 { 6 } else { 4 }) {
            0 => self.variable(),
            1 => format!("{}{}", self.variable(), self.pick(&["/tag", "//tag", "/@*", "/.."])),
            2 => format!("if ({}) then {} else ()", self.condition(0), self.variable()),
            3 => format!("<r>{{{}/tag}}</r>", self.variable()),
            4 => format!("count({})", self.flwor(depth - 1)),
            _ => self.flwor(depth - 1),
        };
        self.nodes.truncate(outer);
        format!("{text}return {result}")
    }
}

#[test]
fn random_queries_keep_their_answers() {
    let views = [shops(5, 1, 9), shops(6, 2, 4)];
    let mut writer = Writer { random: Rng::with_seed(7), nodes: Vec::new(), serial: 0 };
    let (mut seen, mut answered, mut indexed) = (Vec::new(), 0, 0);
    for round in 0..600 {
        let (result, rewrites, used_index) = compare(&writer.flwor(1), &views[round % 2], false);
        answered += usize::from(result.is_ok_and(|items| !items.is_empty()));
        indexed += usize::from(used_index);
        seen.extend(rewrites);
    }
    seen.sort();
    seen.dedup();
    assert_eq!(
        seen,
        [InlinedLet, EarlyWhere, WhereAsPredicate, QuantifierAsPath, LoopAsPath, HoistedInvariant, IndexedJoin]
    );
    assert!(answered > 300 && indexed > 5, "{answered} {indexed}");
}
