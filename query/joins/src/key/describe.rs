//! Keys as people read them, in a notation close to XPath.

use scrubjay_dataguide::PathId;

use super::{Constraint, Direction, Group, Key, Keys};

/// Shared parts can make a key's text exponentially long, so it stops after this many.
const MAX_PARTS: u32 = 40;

impl Keys<'_> {
    /// The path, followed by each constraint as a predicate.
    pub fn describe(self, key: &Key) -> String {
        let mut writer = Writer { keys: self, parts_left: MAX_PARTS };
        writer.absolute(key)
    }

    /// The constraints alone.
    pub(crate) fn describe_constraints(self, key: &Key) -> String {
        Writer { keys: self, parts_left: MAX_PARTS }.predicates(key.constraints())
    }
}

struct Writer<'a> {
    keys: Keys<'a>,
    parts_left: u32,
}

impl Writer<'_> {
    /// An ancestor's constraints are written at its own step, as a query would have them.
    fn absolute(&mut self, key: &Key) -> String {
        let guide = self.keys.guide();
        let mut own = key.constraints().to_vec();
        let upper = own.iter().position(|part| matches!(part.constraint(), Constraint::Up(_))).map(|at| own.remove(at));
        let path = match upper.as_ref().map(Key::constraint) {
            Some(Constraint::Up(upper)) if self.parts_left > 0 => {
                self.parts_left -= 1;
                format!("{}/{}", self.absolute(upper), guide.relative_text(upper.path, key.path))
            }
            Some(_) => format!("…/{}", guide.step_text(key.path)),
            None if key.path == PathId::ROOT && !own.is_empty() => "(/)".into(),
            None => guide.path_text(key.path),
        };
        path + &self.predicates(&own)
    }

    fn predicates(&mut self, parts: &[Key]) -> String {
        parts.iter().map(|part| format!("[{}]", self.condition(part))).collect()
    }

    fn list(&mut self, parts: &[Key], separator: &str, mut write: impl FnMut(&mut Self, &Key) -> String) -> String {
        let mut texts = Vec::new();
        for part in parts {
            let is_last = self.parts_left == 0;
            texts.push(if is_last { "…".into() } else { write(self, part) });
            if is_last {
                break;
            }
        }
        texts.join(separator)
    }

    fn below(&mut self, upper: PathId, key: &Key) -> String {
        self.parts_left = self.parts_left.saturating_sub(1);
        self.keys.guide().relative_text(upper, key.path) + &self.predicates(key.constraints())
    }

    fn members(&mut self, group: &Group) -> String {
        self.list(&group.members, " | ", |writer, member| writer.below(group.scope, member))
    }

    fn condition(&mut self, key: &Key) -> String {
        let Some(parts_left) = self.parts_left.checked_sub(1) else { return "…".into() };
        self.parts_left = parts_left;
        let guide = self.keys.guide();
        let within = |subject: &str, first: u32, last: u32| match last {
            u32::MAX => format!("{subject} >= {first}"),
            _ if first == last => format!("{subject} = {first}"),
            _ => format!("{subject} = ({first} to {last})"),
        };
        match key.constraint() {
            Constraint::Always => "true()".into(),
            Constraint::All(parts) => format!("({})", self.list(parts, " and ", Self::condition)),
            Constraint::Any(parts) => format!("({})", self.list(parts, " or ", Self::condition)),
            Constraint::Not(inner) => format!("not({})", self.condition(inner)),
            Constraint::Value(test) => test.to_string(),
            Constraint::Down(lower) => match lower.constraint() {
                Constraint::Value(test) => test.describe(&guide.relative_text(key.path, lower.path)),
                _ => self.below(key.path, lower),
            },
            Constraint::Up(upper) => {
                format!("ancestor::{}{}", guide.step_text(upper.path), self.predicates(upper.constraints()))
            }
            Constraint::Beside(direction, group) => {
                let axis = if *direction == Direction::After { "following" } else { "preceding" };
                let sibling = if group.scope == guide[key.path].parent { "-sibling" } else { "" };
                format!("{axis}{sibling}::({})", self.members(group))
            }
            Constraint::Position(positions, group) => {
                let subject = if positions.from_end { "position from the end" } else { "position" };
                format!("{} among {}", within(subject, positions.first, positions.last), self.members(group))
            }
            Constraint::Count(range, group) => {
                within(&format!("count({})", self.members(group)), *range.start(), *range.end())
            }
            Constraint::Document(ordinal) => format!("document {:?}", self.keys.segment.document_name_at(*ordinal)),
            Constraint::Passed { base, predicate, .. } => {
                let opaque = format!("predicate #{:06x}", predicate.0 >> 40);
                if base.is_always() { opaque } else { format!("{} and {opaque}", self.condition(base)) }
            }
            Constraint::Given(nodes) => format!("one of {} given nodes", nodes.len()),
        }
    }
}
