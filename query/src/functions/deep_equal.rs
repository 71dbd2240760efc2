//! `fn:deep-equal`.

use super::prelude::*;
use crate::runtime::Guard;

pub(super) static FUNCTIONS: &[Builtin] =
    &[Builtin::new("deep-equal(item()*, item()*; xs:string) as xs:boolean", |call| {
        let comparison = Comparison { collation: &call.collation(2)?, timezone: call.timezone(), guard: call.guard() };
        Ok(comparison.sequences(call.arg(0), call.arg(1))?.into())
    })];

struct Comparison<'a> {
    collation: &'a Collation,
    timezone: i16,
    guard: &'a Guard,
}

impl Comparison<'_> {
    fn sequences(&self, left: &Sequence, right: &Sequence) -> Result<bool> {
        if left.len() != right.len() {
            return Ok(false);
        }
        if let (Some(left), Some(right)) = (left.as_range(), right.as_range()) {
            return Ok(left == right);
        }
        for (left, right) in left.iter().zip(right) {
            self.guard.tick()?;
            if !self.items(&left, &right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn items(&self, left: &Item, right: &Item) -> Result<bool> {
        match (left, right) {
            (Item::Atomic(left), Item::Atomic(right)) => {
                Ok(scrubjay_atomic::deep_equal(left, right, self.collation, self.timezone))
            }
            (Item::Node(left), Item::Node(right)) => self.trees(left, right),
            (Item::Map(left), Item::Map(right)) if left.len() == right.len() => {
                self.members(left.iter().map(|(key, value)| (value, right.get(key))))
            }
            (Item::Array(left), Item::Array(right)) if left.len() == right.len() => {
                self.members(left.iter().zip(right.iter().map(Some)))
            }
            (Item::Function(_), _) | (_, Item::Function(_)) => {
                Err(Error::new("FOTY0015", "deep-equal cannot compare functions"))
            }
            _ => Ok(false),
        }
    }

    /// Whether each member has a counterpart that equals it.
    fn members<'v>(&self, pairs: impl Iterator<Item = (&'v Sequence, Option<&'v Sequence>)>) -> Result<bool> {
        for (left, right) in pairs {
            let Some(right) = right else {
                return Ok(false);
            };
            if !self.guard.deeper(|| self.sequences(left, right))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn trees(&self, left: &Node, right: &Node) -> Result<bool> {
        let counts = |child: &Node| matches!(child.kind(), NodeKind::Element | NodeKind::Text);
        let mut pending = vec![(left.clone(), right.clone())];
        while let Some((left, right)) = pending.pop() {
            self.guard.tick()?;
            if left == right {
                continue;
            }
            if !self.apart_from_children(&left, &right)? {
                return Ok(false);
            }
            let mut others = right.children().filter(counts);
            for child in left.children().filter(counts) {
                let Some(other) = others.next() else {
                    return Ok(false);
                };
                pending.push((child, other));
            }
            if others.next().is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn apart_from_children(&self, left: &Node, right: &Node) -> Result<bool> {
        let (name, other_name) = (left.name(), right.name());
        if left.kind() != right.kind() || (name.local, name.uri) != (other_name.local, other_name.uri) {
            return Ok(false);
        }
        match left.kind() {
            NodeKind::Document => Ok(true),
            NodeKind::Element => self.attributes(left, right),
            NodeKind::Namespace => Ok(left.string_value() == right.string_value()),
            _ => Ok(self.values(left, right)),
        }
    }

    fn attributes(&self, left: &Node, right: &Node) -> Result<bool> {
        let mut count = 0;
        for attribute in left.attributes() {
            self.guard.tick()?;
            let name = attribute.name();
            if !right.attribute(name.uri, name.local).is_some_and(|other| self.values(&attribute, &other)) {
                return Ok(false);
            }
            count += 1;
        }
        Ok(right.attributes().count() == count)
    }

    fn values(&self, left: &Node, right: &Node) -> bool {
        self.collation.equal(&left.string_value(), &right.string_value())
    }
}
