//! Draws whole queries: a prolog, the clauses of FLWOR expressions, and what is done with their results.

use fastrand::Rng;

use super::documents::{KINDS, WORDS};
use super::expressions::*;

/// What a query gives if a `try` around all of it caught an error.
pub const CAUGHT: &str = "caught an error";

pub struct Generated {
    pub text: String,
    /// The same query without any cut to its first items.
    pub uncut: String,
}

/// Queries of one `seed` have the same form, and differ in their constants by `variation`.
///
/// At most `scans` loops over the whole collection lie within each other.
pub fn query(seed: u64, variation: u64, scans: usize) -> Generated {
    let constants = Rng::with_seed(seed ^ (variation + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let mut writer = Writer { form: Rng::with_seed(seed), constants, scope: Vec::new(), named: 0, scans, depth: 0 };
    let items = writer.items();
    let body = writer.consumer_of(&items);
    let mut prolog = if writer.one_in(4) { writer.pick(SETTERS).to_owned() } else { String::new() };
    for (_, declaration) in DECLARATIONS.iter().filter(|(name, _)| body.contains(name)) {
        prolog += &writer.expand(declaration, "");
    }
    Generated { text: format!("{prolog} {body}"), uncut: format!("{prolog} {items}") }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Record,
    Records,
    Number,
    Numbers,
    Text,
    Texts,
}

struct Writer {
    form: Rng,
    constants: Rng,
    /// The variables in scope, and `.` where that is a record.
    scope: Vec<(String, Type)>,
    named: usize,
    /// How many more loops over the whole collection may be opened.
    scans: usize,
    /// How many templates enclose the present one.
    depth: usize,
}

impl Writer {
    fn one_in(&mut self, times: u8) -> bool {
        self.form.u8(..times) == 0
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.form.usize(..choices.len())]
    }

    fn constant(&mut self, choices: &[&str]) -> String {
        choices[self.constants.usize(..choices.len())].into()
    }

    fn variable(&mut self, wanted: Type) -> Option<String> {
        let fitting: Vec<_> = self.scope.iter().filter(|(_, known)| *known == wanted).collect();
        self.form.choice(fitting).map(|(name, _)| name.clone())
    }

    fn bind(&mut self, bound: Type) -> String {
        self.named += 1;
        let name = format!("$v{}", self.named);
        self.scope.push((name.clone(), bound));
        name
    }

    /// Some record in scope. Within a predicate it is mostly the context item.
    fn record(&mut self) -> String {
        if self.scope.iter().any(|(name, _)| name == ".") && !self.one_in(5) {
            return ".".into();
        }
        let record = self.variable(Type::Record);
        record.or_else(|| Some(self.variable(Type::Records)? + "[1]")).expect("a query starts with a loop over records")
    }

    /// Fills in the [placeholders](super::expressions) of a template that is about `record`.
    fn expand(&mut self, template: &str, record: &str) -> String {
        // In a predicate, users mostly write `a` for `./a`.
        let template = match record == "." && !self.one_in(4) {
            true => &template.replace("«R»//", ".//").replace("«R»/", ""),
            false => template,
        };
        self.depth += 1;
        let mut pieces = template.split(['«', '»']);
        let mut text = pieces.next().unwrap_or_default().to_owned();
        while let Some((placeholder, after)) = pieces.next().zip(pieces.next()) {
            text += &match placeholder {
                "R" => record.into(),
                "Q" => self.record(),
                "N" => self.number(),
                "T" => self.text(),
                "S" => self.variable_or(Type::Texts, &TEXT_LISTS),
                "B" => self.condition(),
                "P" => self.with_focus(Writer::condition),
                "G" => self.variable(Type::Records).unwrap_or_else(|| self.one_of(NEAR_RECORDS)),
                "O" => self.pick(&["=", "!=", "<", "<=", ">", ">="]).into(),
                "V" => self.pick(&["eq", "ne", "lt", "le", "gt", "ge"]).into(),
                "A" => self.pick(&["sum", "min", "max", "avg", "count"]).into(),
                "I" => self.constant(&["1", "2", "3", "4"]),
                "K" => format!("'{}'", self.constant(&KINDS)),
                "W" => format!("\"{}\"", self.constant(&WORDS)),
                "X" => self.constant(REGEXES),
                other => panic!("{template} has the unknown placeholder {other}"),
            };
            text += after;
        }
        self.depth -= 1;
        text
    }

    fn one_of(&mut self, templates: &[&str]) -> String {
        let (template, record) = (self.pick(templates), self.record());
        self.expand(template, &record)
    }

    fn with_focus(&mut self, write: impl FnOnce(&mut Writer) -> String) -> String {
        self.scope.push((".".into(), Type::Record));
        let text = write(self);
        self.scope.pop();
        text
    }

    fn drawn(&mut self, templates: &Templates) -> String {
        let is_leaf = self.form.usize(..4) < self.depth.max(2);
        self.one_of(if is_leaf { templates.leaves } else { templates.compounds })
    }

    fn variable_or(&mut self, wanted: Type, templates: &Templates) -> String {
        self.variable(wanted).filter(|_| self.one_in(2)).unwrap_or_else(|| self.drawn(templates))
    }

    fn number(&mut self) -> String {
        match (self.variable(Type::Numbers), self.variable(Type::Records)) {
            (Some(numbers), _) if self.one_in(3) => self.expand("«A»(«R»)", &numbers),
            (_, Some(group)) if self.one_in(2) => {
                let aggregates = ["count(«R»)", "«A»(«R»/@n)", "«A»(«R»/price)", "count(distinct-values(«R»/tag))"];
                let template = self.pick(&aggregates);
                self.expand(template, &group)
            }
            _ => self.variable_or(Type::Number, &NUMBERS),
        }
    }

    fn text(&mut self) -> String {
        self.variable_or(Type::Text, &TEXTS)
    }

    fn condition(&mut self) -> String {
        self.drawn(&CONDITIONS)
    }

    /// A number or a text, as for a key.
    fn scalar(&mut self) -> (String, Type) {
        if self.one_in(2) { (self.number(), Type::Number) } else { (self.text(), Type::Text) }
    }

    fn all_records(&mut self) -> String {
        self.scans -= 1;
        let template = self.pick(ALL_RECORDS);
        self.expand(template, "")
    }

    fn items(&mut self) -> String {
        match self.form.u8(..12) {
            0 | 1 => self.mapping(),
            2 | 3 if self.scans > 1 => self.guarded_loops(),
            _ => self.flwor(),
        }
    }

    fn consumer_of(&mut self, items: &str) -> String {
        let template = match self.one_in(2) {
            true => "«R»",
            false => self.pick(&[
                "(«R»)[position() le «I»]",
                "(«R»)[position() = 2 to «I»]",
                "subsequence(«R», 1, «I»)",
                "subsequence(«R», «I», 5)",
                "head(«R»)",
                "(«R»)[last()]",
                "let $all := «R» return ($all[position() < «I»], count($all))",
                "count(«R»)",
                "exists(«R»)",
                "array { «R» }",
            ]),
        };
        let body = self.expand(template, &format!("({items})"));
        if self.one_in(8) { format!("try {{ {body} }} catch * {{ '{CAUGHT}' }}") } else { body }
    }

    /// A query with no FLWOR expression.
    fn mapping(&mut self) -> String {
        let records = self.all_records();
        let (template, each) = match self.form.u8(..6) {
            0 => ("«A»(«R»)", self.with_focus(Writer::number)),
            1 => ("distinct-values(«R»)", self.with_focus(|writer| writer.scalar().0)),
            2 => return format!("sort({records}, (), function($r) {{ $r ! ({}) }})", self.with_focus(Writer::number)),
            3 => return format!("{records}/string({})", self.with_focus(Writer::text)),
            _ => ("«R»", self.with_focus(|writer| writer.one_of(RESULTS))),
        };
        self.expand(template, &format!("{records} ! ({each})"))
    }

    /// Two loops with a condition on the inner one, and behind it one on the outer that can fail.
    fn guarded_loops(&mut self) -> String {
        let (outer_source, inner_source) = (self.all_records(), self.all_records());
        let (outer, inner) = (self.bind(Type::Record), self.bind(Type::Record));
        let [guard, guarded] = [(RARE_CONDITIONS, &inner), (FAILING_CONDITIONS, &outer)].map(|(templates, record)| {
            let template = self.pick(templates);
            self.expand(template, record)
        });
        let (outer, inner) = (format!("for {outer} in {outer_source}"), format!("for {inner} in {inner_source}"));
        let result = self.one_of(RESULTS);
        match self.form.u8(..5) {
            0 => format!("{outer} {inner} where {guard} and {guarded} return {result}"),
            1 => format!("{outer} {inner} where {guard} where {guarded} return {result}"),
            2 => format!("{outer} {inner} return if ({guard}) then (if ({guarded}) then {result} else ()) else ()"),
            3 => format!("{outer} return count({inner} where {guard} where {guarded} return {result})"),
            _ => format!("{outer} where (some {} satisfies {guard} and {guarded}) return 1", &inner["for ".len()..]),
        }
    }

    fn flwor(&mut self) -> String {
        let (outside, scans) = (self.scope.len(), self.scans);
        let mut clauses = vec![self.for_records()];
        for _ in 0..self.form.u8(..4) {
            clauses.push(self.clause());
        }
        if self.one_in(3) {
            clauses.push(self.group_by(outside));
            if self.one_in(2) {
                clauses.push(self.clause());
            }
        }
        if self.one_in(2) {
            clauses.push(self.order_by());
            if self.one_in(4) {
                let rank = self.bind(Type::Number);
                clauses.push(self.expand("count «R» where «R» le «I»", &rank));
            }
        }
        let result = self.result(outside);
        self.scope.truncate(outside);
        self.scans = scans;
        format!("{} return {result}", clauses.join(" "))
    }

    fn for_records(&mut self) -> String {
        let (source, partner) = match self.scope.is_empty() {
            true => (self.all_records(), None),
            false if self.scans == 0 || self.one_in(4) => (self.expand("«G»", ""), None),
            false if self.one_in(2) => {
                self.scans -= 1;
                (self.one_of(JOINED_RECORDS), None)
            }
            false => (self.all_records(), Some(self.record())),
        };
        let record = self.bind(Type::Record);
        let position = if self.one_in(6) { format!(" at {}", self.bind(Type::Number)) } else { String::new() };
        let join = partner.map(|partner| {
            let template = self.pick(JOIN_CONDITIONS).replace("«Q»", &partner);
            format!(" where {}", self.expand(&template, &record))
        });
        format!("for {record}{position} in {source}{}", join.unwrap_or_default())
    }

    fn clause(&mut self) -> String {
        match self.form.u8(..12) {
            0 | 1 => self.for_records(),
            2 => {
                let (texts, allowing) = (self.drawn(&TEXT_LISTS), self.pick(&["", "", "", "allowing empty "]));
                format!("for {} {allowing}in {texts}", self.bind(Type::Text))
            }
            3..=5 => {
                let (value, bound) =
                    if self.one_in(5) { (self.drawn(&TEXT_LISTS), Type::Texts) } else { self.scalar() };
                format!("let {} := {value}", self.bind(bound))
            }
            6 => format!("count {}", self.bind(Type::Number)),
            _ => format!("where {}", self.condition()),
        }
    }

    /// The variables from `outside` on belong to this FLWOR expression, and become sequences.
    fn group_by(&mut self, outside: usize) -> String {
        let keys: Vec<_> = (0..1 + usize::from(self.one_in(4))).map(|_| self.scalar()).collect();
        for (_, bound) in &mut self.scope[outside..] {
            *bound = match bound {
                Type::Record | Type::Records => Type::Records,
                Type::Number | Type::Numbers => Type::Numbers,
                Type::Text | Type::Texts => Type::Texts,
            };
        }
        let keys: Vec<_> = keys.into_iter().map(|(key, bound)| format!("{} := {key}", self.bind(bound))).collect();
        format!("group by {}", keys.join(", "))
    }

    fn order_by(&mut self) -> String {
        let keys = (0..1 + usize::from(self.one_in(3))).map(|_| {
            let (direction, empty) = (self.pick(&["", " descending"]), self.pick(&["", "", " empty greatest"]));
            format!("{}{direction}{empty}", self.scalar().0)
        });
        format!("order by {}", keys.collect::<Vec<_>>().join(", "))
    }

    fn result(&mut self, outside: usize) -> String {
        match self.form.u8(..10) {
            0 if outside == 0 => {
                let (template, inner) = (self.pick(&["«R»", "count(«R»)", "[head((«R»))]"]), self.flwor());
                self.expand(template, &inner)
            }
            1 => format!("if ({}) then {} else ()", self.condition(), self.one_of(RESULTS)),
            _ => self.one_of(RESULTS),
        }
    }
}
