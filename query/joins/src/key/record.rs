//! Keys in a form that can be stored.

use std::sync::Arc;

use scrubjay_dataguide::PathId;
use serde::{Deserialize, Serialize};

use super::{Constraint, Direction, Fingerprint, Group, Key, Keys};
use crate::{NodeSet, Positions, ValueTest};

/// A record spells out shared parts, so only keys up to this size get one.
const MAX_JOINS: f32 = 2_000.0;
const MAX_HEIGHT: u16 = 48;

/// A key of some segment. Only that segment's [`Keys`] can restore it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct KeyRecord(PathId, Shape);

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Shape {
    All(Vec<KeyRecord>),
    Any(Vec<KeyRecord>),
    Not(Box<KeyRecord>),
    Value(ValueTest),
    Down(Box<KeyRecord>),
    Up(Box<KeyRecord>),
    Beside(Direction, GroupRecord),
    Position(Positions, GroupRecord),
    Count(u32, u32, GroupRecord),
    Document(u32),
    Passed(Box<KeyRecord>, Fingerprint, NodeSet),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct GroupRecord(PathId, Vec<KeyRecord>);

impl Key {
    /// `None` if the key is very large, or means nothing to later queries.
    pub fn record(&self) -> Option<KeyRecord> {
        if self.joins() > MAX_JOINS || self.height() > MAX_HEIGHT {
            return None;
        }
        let each = |keys: &[Key]| keys.iter().map(Key::record).collect::<Option<Vec<_>>>();
        let group = |group: &Group| Some(GroupRecord(group.scope, each(&group.members)?));
        let shape = match self.constraint() {
            Constraint::Always | Constraint::All(_) => Shape::All(each(self.constraints())?),
            Constraint::Any(parts) => Shape::Any(each(parts)?),
            Constraint::Not(inner) => Shape::Not(inner.record()?.into()),
            Constraint::Value(test) => Shape::Value(test.clone()),
            Constraint::Down(inner) => Shape::Down(inner.record()?.into()),
            Constraint::Up(inner) => Shape::Up(inner.record()?.into()),
            Constraint::Beside(direction, members) => Shape::Beside(*direction, group(members)?),
            Constraint::Position(positions, members) => Shape::Position(*positions, group(members)?),
            Constraint::Count(range, members) => Shape::Count(*range.start(), *range.end(), group(members)?),
            Constraint::Document(ordinal) => Shape::Document(*ordinal),
            Constraint::Passed { base, predicate, nodes } => {
                Shape::Passed(base.record()?.into(), *predicate, nodes.clone())
            }
            Constraint::Given(_) => return None,
        };
        Some(KeyRecord(self.path, shape))
    }
}

impl Keys<'_> {
    /// `None` if the record does not fit this segment's DataGuide. Compare the key's fingerprint with
    /// the one stored beside the record to be sure that it came from this segment.
    pub fn restore(self, KeyRecord(path, shape): &KeyRecord) -> Option<Key> {
        let (guide, path) = (self.guide(), *path);
        (path.index() < guide.ids().len()).then_some(())?;
        let here = |record: &KeyRecord| self.restore(record).filter(|key| key.path == path);
        let each = |records: &[KeyRecord]| records.iter().map(here).collect::<Option<Vec<_>>>();
        let group = |GroupRecord(scope, members): &GroupRecord| -> Option<Arc<Group>> {
            let fits = scope.index() < guide.ids().len() && (*scope == path || guide.is_below(path, *scope));
            let members = members
                .iter()
                .map(|member| self.restore(member).filter(|key| fits && guide.is_below(key.path, *scope)));
            Some(self.group(fits.then_some(*scope)?, members.collect::<Option<Vec<_>>>()?))
        };
        match shape {
            Shape::All(parts) => Some(self.all(path, &each(parts)?)),
            Shape::Any(parts) => self.any(each(parts)?),
            Shape::Not(inner) => self.not(path, Some(here(inner)?)),
            Shape::Value(test) => Some(self.value(path, test.clone())),
            Shape::Down(inner) => {
                self.restore(inner).filter(|key| guide.is_below(key.path, path)).map(|key| self.down(path, key))
            }
            Shape::Up(inner) => {
                self.restore(inner).filter(|key| guide.is_below(path, key.path)).map(|key| self.up(path, key))
            }
            Shape::Beside(direction, members) => Some(self.beside(path, *direction, &group(members)?)),
            Shape::Position(positions, members) => self.position(path, *positions, &group(members)?),
            Shape::Count(first, last, members) => self.count(*first..=*last, &group(members)?),
            Shape::Document(ordinal) => (*ordinal < self.segment.document_count()).then(|| self.document(*ordinal)),
            Shape::Passed(base, predicate, nodes) => Some(self.passed(here(base)?, *predicate, nodes.clone())),
        }
    }
}
