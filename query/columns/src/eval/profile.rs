//! What each part of a formula did, for `--explain`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use scrubjay_joins::{Axis, PlanStep};
use scrubjay_model::runtime::with_stack;

use crate::formula::{Formula, Op, Site, Step};

/// Sums for one part of a formula. Several threads may add to them.
#[derive(Default)]
pub(crate) struct Profile {
    rows: AtomicU64,
    nanoseconds: AtomicU64,
    single_rows: AtomicU64,
    reused_rows: AtomicU64,
    joins: AtomicU64,
}

impl Profile {
    pub fn add_run(&self, rows: usize, time: Duration) {
        self.rows.fetch_add(rows as u64, Relaxed);
        self.nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    pub fn add_single_rows(&self, rows: usize) {
        self.single_rows.fetch_add(rows as u64, Relaxed);
    }

    pub fn add_reused_rows(&self, rows: usize) {
        self.reused_rows.fetch_add(rows as u64, Relaxed);
    }

    pub fn add_join(&self) {
        self.joins.fetch_add(1, Relaxed);
    }
}

impl Formula {
    /// A step for each part that ran, after those of its operands. A part's time includes theirs, summed
    /// over all threads. `name` says what a site is.
    pub fn explain(&self, name: &dyn Fn(Site) -> String) -> Vec<PlanStep> {
        let mut steps = Vec::new();
        self.add_steps(0, name, &mut steps);
        steps
    }

    fn add_steps(&self, depth: usize, name: &dyn Fn(Site) -> String, steps: &mut Vec<PlanStep>) {
        let Profile { rows, nanoseconds, single_rows, reused_rows, joins } = &self.profile;
        let rows = rows.load(Relaxed) as usize;
        let inner = depth + usize::from(rows > 0);
        self.operands.iter().for_each(|operand| with_stack(|| operand.add_steps(inner, name, steps)));
        if rows == 0 {
            return;
        }
        let kind = match self.op {
            _ if joins.load(Relaxed) > 0 => "join by value",
            _ if self.is_clause() => "operator",
            Op::Record(_) | Op::Array => "construct",
            Op::Rows if self.constructs => "construct",
            _ => "column",
        };
        let mut action = format!("{kind} {}, {:.3} ms", self.describe(name), nanoseconds.load(Relaxed) as f64 / 1e6);
        for (count, how) in [(reused_rows, "from the cache"), (single_rows, "as single rows")] {
            if let count @ 1.. = count.load(Relaxed) {
                action += &format!(", {count} {how}");
            }
        }
        steps.push(PlanStep { depth, path: String::new(), action, rows, intermediate: None });
    }

    /// The formula in about the words of a query, cut short if it is long. Every variable is a dot.
    pub(crate) fn describe(&self, name: &dyn Fn(Site) -> String) -> String {
        const MOST_CHARACTERS: usize = 90;
        let text = with_stack(|| self.spell(name));
        match text.char_indices().nth(MOST_CHARACTERS) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text,
        }
    }

    fn spell(&self, name: &dyn Fn(Site) -> String) -> String {
        let parts: Vec<String> = self.operands.iter().map(|operand| operand.describe(name)).collect();
        let call = |function: &str| format!("{function}({})", parts.join(", "));
        let infix = |operator: &str| parts.join(&format!(" {operator} "));
        let word = |debug: &dyn std::fmt::Debug| hyphenated(&format!("{debug:?}"));
        match &self.op {
            Op::Variable => ".".into(),
            Op::Constant => self.site.map(name).unwrap_or_default(),
            Op::Rows => call(&self.site.map(name).unwrap_or_default()),
            Op::Step(step) => spell_step(step),
            Op::Map => infix("!"),
            Op::Path { .. } => parts.join("/"),
            Op::Filter { .. } => format!("{}[{}]", parts[0], parts[1]),
            Op::Slice { op, .. } => format!("{}[position() {} {}]", parts[0], word(op), parts[1]),
            Op::Selects | Op::Data | Op::EachString | Op::Require(_) => parts[0].clone(),
            Op::Sequence => call(""),
            Op::Range => infix("to"),
            Op::And | Op::Or | Op::Union | Op::Intersect | Op::Except => infix(&word(&self.op)),
            Op::Compare { op, .. } | Op::CompareNodes(op) => infix(&word(op)),
            Op::Arithmetic(op) => infix(&op.to_string()),
            Op::Cast { target, .. } => call(&target.to_string()),
            Op::Castable { target, .. } => format!("{} castable as {target}", parts[0]),
            Op::Round(_) => call("round"),
            Op::Aggregate(function) => call(&word(function)),
            Op::Text(function) => call(&word(function)),
            Op::Name { with_prefix } => call(if *with_prefix { "name" } else { "local-name" }),
            Op::Record(_) => call("map"),
            Op::Flwor => parts.join(" "),
            Op::For { .. } => format!("for {}", parts.concat()).trim_end().into(),
            Op::Let | Op::Where => format!("{} {}", word(&self.op), parts[0]),
            Op::Count => "count".into(),
            Op::Limit(limit) => format!("first {limit}"),
            Op::GroupBy => "group by".into(),
            Op::OrderBy(_) => format!("order by {}", parts.join(", ")),
            other => call(&word(other)),
        }
    }
}

fn spell_step(step: &Step) -> String {
    use scrubjay_storage::NodeKind::{Attribute, Element};
    let test = match (&step.local, step.kind) {
        (Some(local), _) => local.to_string(),
        (None, Some(Element | Attribute)) => "*".into(),
        (None, Some(kind)) => format!("{}()", hyphenated(&format!("{kind:?}"))),
        (None, None) => "node()".into(),
    };
    match step.axis {
        Axis::Child => test,
        Axis::Attribute => format!("@{test}"),
        Axis::DescendantAttribute => format!(".//@{test}"),
        Axis::Itself => format!("self::{test}"),
        axis => format!("{}::{test}", hyphenated(&format!("{axis:?}"))),
    }
}

/// `LowerCase` as `lower-case`.
fn hyphenated(name: &str) -> String {
    let spell = |(index, letter): (usize, char)| {
        (index > 0 && letter.is_ascii_uppercase()).then_some('-').into_iter().chain([letter.to_ascii_lowercase()])
    };
    name.char_indices().flat_map(spell).collect()
}
