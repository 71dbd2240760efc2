//! Makes maps and arrays, and looks into them.

use scrubjay_atomic::{Atomic, AtomicType, Error, Result};

use super::{Focus, Frame};
use crate::ir::Expr;
use crate::types::{Occurrence, SequenceType, coerce};
use crate::value::{Array, Item, Map, Sequence, SequenceBuilder};

impl Frame<'_> {
    fn key(&self, value: Sequence) -> Result<Atomic> {
        self.single_atomic(value)?.ok_or_else(|| Error::new("XPTY0004", "a key cannot be an empty sequence"))
    }

    #[inline(never)]
    pub(super) fn map(&self, entries: &[[Expr; 2]], focus: &Focus) -> Result<Sequence> {
        let mut map = Map::new();
        for [key, value] in entries {
            let key = self.key(self.eval(key, focus)?)?;
            if map.contains(&key) {
                return Err(Error::new("XQDY0137", format!("the map has two entries with the key \"{key}\"")));
            }
            map.insert(key, self.eval(value, focus)?);
        }
        Ok(map.into())
    }

    #[inline(never)]
    pub(super) fn array(&self, members: &[Expr], focus: &Focus) -> Result<Sequence> {
        members.iter().map(|member| self.eval(member, focus)).collect::<Result<Array>>().map(Sequence::from)
    }

    #[inline(never)]
    pub(super) fn array_of_items(&self, items: &Expr, focus: &Focus) -> Result<Sequence> {
        let members = self.eval(items, focus)?.into_iter().map(|item| self.guard().tick().map(|()| item.into()));
        members.collect::<Result<Array>>().map(Sequence::from)
    }

    #[inline(never)]
    pub(super) fn lookup(&self, base: &Expr, key: Option<&Expr>, focus: &Focus) -> Result<Sequence> {
        let containers = self.eval(base, focus)?;
        let key = key.filter(|_| !containers.is_empty());
        let keys = key.map(|key| self.eval(key, focus)?.atomize(self.guard())).transpose()?;
        let mut out = SequenceBuilder::new();
        for container in containers {
            self.guard().tick()?;
            let mut append = |value: &Sequence| out.append(value, self.guard());
            match (&container, &keys) {
                (Item::Map(map), None) => map.iter().try_for_each(|(_, value)| append(value))?,
                (Item::Array(array), None) => array.iter().try_for_each(append)?,
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    keys.iter().try_for_each(|key| append(&self.member(&container, key.into())?))?;
                }
                _ => return Err(not_a_container(&container)),
            }
        }
        Ok(out.finish())
    }

    /// Calls a map or an array.
    pub(super) fn member(&self, container: &Item, key: Sequence) -> Result<Sequence> {
        self.guard().tick()?;
        match container {
            Item::Map(map) => Ok(map.get(&self.key(key)?).cloned().into()),
            Item::Array(array) => {
                let position = coerce(key, &SequenceType::atomic(AtomicType::Integer, Occurrence::One), self.guard())?;
                array.member(self.key(position)?.as_i64().unwrap_or(i64::MAX)).cloned()
            }
            _ => Err(not_a_container(container)),
        }
    }
}

fn not_a_container(item: &Item) -> Error {
    Error::new("XPTY0004", format!("? looks into a map or an array, not into {}", item.type_name()))
}
