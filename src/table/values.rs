//! Maps, arrays and other values as rows.
//!
//! Any row may change a column's type, so the rows wait in a compact form until the last has been seen.

use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use arrow_schema::{DataType, Field, Fields};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use super::builder::{Builder, StructBuilder};
use super::forms::days_of;
use super::layout::Choice;
use super::write::failure;
use super::{MOST_DEPTH, TableOptions};
use crate::{Error, ErrorKind, Item, Result, Sequence};

/// The rows go to a temporary file once they take this much.
const SPILL_BYTES: usize = 32 << 20;
const PENDING_BYTES: usize = 256 << 10;
/// A double holds every integer up to this.
const EXACT_INTEGERS: u64 = 1 << 53;

/// The number of a map's key.
type Key = u32;

#[derive(Serialize, Deserialize)]
enum Cell {
    Null,
    Boolean(bool),
    Integer(i64),
    Double(f64),
    Date(String),
    Text(String),
    List(Vec<Cell>),
    Struct(Vec<(Key, Cell)>),
}

/// The narrowest type that holds some cells.
#[derive(Default)]
enum Type {
    #[default]
    Null,
    Boolean,
    /// With whether a double would round any.
    Integer(bool),
    Double,
    Date,
    Text,
    List(Box<Type>),
    Struct(Members),
}

#[derive(Default)]
struct Members {
    types: Vec<(Key, Type)>,
    /// The index of each key's field.
    places: HashMap<Key, usize>,
}

impl Members {
    fn widen(&mut self, entries: &[(Key, Cell)]) {
        for (key, cell) in entries {
            let place = *self.places.entry(*key).or_insert(self.types.len());
            self.types.extend((place == self.types.len()).then_some((*key, Type::Null)));
            self.types[place].1.widen(cell);
        }
    }

    /// Leaves only the chosen members.
    fn fields(&mut self, keys: &[String], choice: &Choice<'_>) -> Result<Fields> {
        let names: Vec<String> = self.types.iter().map(|(key, _)| keys[*key as usize].clone()).collect();
        let (mut all, mut fields) = (std::mem::take(self).types, Vec::new());
        for (index, within) in choice.among(&names)? {
            let (key, mut own) = std::mem::take(&mut all[index]);
            fields.push(Field::new(&names[index], own.data_type(keys, &within)?, true));
            self.places.insert(key, self.types.len());
            self.types.push((key, own));
        }
        Ok(fields.into())
    }
}

impl Type {
    fn widen(&mut self, cell: &Cell) {
        use Type as T;
        let is_large = matches!(cell, Cell::Integer(value) if value.unsigned_abs() > EXACT_INTEGERS);
        *self = match (std::mem::take(self), cell) {
            (own, Cell::Null) => own,
            (own, Cell::List(cells)) => {
                let mut items = if let T::List(items) = own { items } else { Box::new(own) };
                cells.iter().for_each(|cell| items.widen(cell));
                T::List(items)
            }
            (T::List(mut items), _) => {
                items.widen(cell);
                T::List(items)
            }
            (own @ (T::Null | T::Struct(_)), Cell::Struct(entries)) => {
                let mut members = if let T::Struct(members) = own { members } else { Members::default() };
                members.widen(entries);
                T::Struct(members)
            }
            (T::Null | T::Boolean, Cell::Boolean(_)) => T::Boolean,
            (T::Null, Cell::Integer(_)) => T::Integer(is_large),
            (T::Integer(has_large), Cell::Integer(_)) => T::Integer(has_large || is_large),
            (T::Null | T::Integer(false) | T::Double, Cell::Integer(_) | Cell::Double(_)) if !is_large => T::Double,
            (T::Null | T::Date, Cell::Date(_)) => T::Date,
            _ => T::Text,
        };
    }

    fn data_type(&mut self, keys: &[String], choice: &Choice<'_>) -> Result<DataType> {
        let data_type = match self {
            Type::List(items) => return Ok(DataType::new_list(items.data_type(keys, choice)?, true)),
            // Parquet has no struct without fields.
            Type::Struct(members) if !members.types.is_empty() => {
                return members.fields(keys, choice).map(DataType::Struct);
            }
            Type::Boolean => DataType::Boolean,
            Type::Integer(_) => DataType::Int64,
            Type::Double => DataType::Float64,
            Type::Date => DataType::Date32,
            Type::Null | Type::Text | Type::Struct(_) => DataType::Utf8,
        };
        choice.among(&[]).map(|_| data_type)
    }
}

pub(super) struct Values {
    keys: Vec<String>,
    numbers: HashMap<String, Key>,
    columns: Members,
    /// Where each row ends.
    ends: Vec<u64>,
    pending: Vec<u8>,
    spill: Mutex<SpooledTempFile>,
}

impl Default for Values {
    fn default() -> Values {
        let (keys, numbers, columns, ends, pending) = Default::default();
        Values { keys, numbers, columns, ends, pending, spill: Mutex::new(SpooledTempFile::new(SPILL_BYTES)) }
    }
}

impl Values {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// A map fills the columns that its keys name, an array the numbered ones, and any other item `value`.
    pub fn push(&mut self, item: &Item) -> Result<()> {
        let entries = match self.cell(item, 0)? {
            Cell::Struct(entries) => entries,
            Cell::List(members) => (1..).map(|number: usize| self.key(&number.to_string())).zip(members).collect(),
            other => vec![(self.key("value"), other)],
        };
        self.columns.widen(&entries);
        let before = self.pending.len();
        bincode::serialize_into(&mut self.pending, &entries).map_err(failure)?;
        self.ends.push(self.start_of(self.len()) + (self.pending.len() - before) as u64);
        if self.pending.len() > PENDING_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.spill.get_mut().unwrap_or_else(PoisonError::into_inner).write_all(&self.pending)?;
        self.pending.clear();
        Ok(())
    }

    fn key(&mut self, name: &str) -> Key {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.into(), self.keys.len() as Key);
            self.keys.push(name.into());
            self.keys.len() as Key - 1
        })
    }

    fn cell(&mut self, item: &Item, depth: usize) -> Result<Cell> {
        if depth > MOST_DEPTH {
            return Err(Error::new(ErrorKind::LimitExceeded, format!("a row is nested over {MOST_DEPTH} levels deep")));
        }
        if let Some(entries) = item.entries() {
            let mut entry =
                |(key, value): &(Item, Sequence)| Ok((self.key(&key.string_value()?), self.of_items(value, depth)?));
            let cells = entries.iter().map(&mut entry).collect::<Result<Vec<_>>>()?;
            let mut keys: Vec<Key> = cells.iter().map(|(key, _)| *key).collect();
            keys.sort_unstable();
            return match keys.windows(2).find(|pair| pair[0] == pair[1]) {
                None => Ok(Cell::Struct(cells)),
                Some(pair) => {
                    let message =
                        format!("two keys of a map would both be the column '{}'", self.keys[pair[0] as usize]);
                    Err(Error::of_query(&scrubjay_query::Error::new("SERE0022", message), None))
                }
            };
        }
        if let Some(members) = item.members() {
            return members.iter().map(|member| self.of_items(member, depth)).collect::<Result<_>>().map(Cell::List);
        }
        if item.as_node().is_some() || item.as_str().is_some() {
            return Ok(Cell::Text(item.string_value()?.into_owned()));
        }
        Ok(match (item.as_bool(), item.as_i64(), item.as_f64(), &*item.type_name()) {
            (Some(value), ..) => Cell::Boolean(value),
            (_, Some(value), ..) => Cell::Integer(value),
            (.., Some(value), "xs:double" | "xs:float" | "xs:decimal") => Cell::Double(value),
            (.., "xs:date") if days_of(&item.string_value()?).is_some() => {
                Cell::Date(item.string_value()?.into_owned())
            }
            _ => Cell::Text(item.string_value()?.into_owned()),
        })
    }

    fn of_items(&mut self, items: &Sequence, depth: usize) -> Result<Cell> {
        match (items.get(0), items.len()) {
            (None, _) => Ok(Cell::Null),
            (Some(item), 1) => self.cell(&item, depth + 1),
            _ => items.iter().map(|item| self.cell(&item, depth + 2)).collect::<Result<_>>().map(Cell::List),
        }
    }

    /// Ends the rows. `names` are the columns that there are even with no rows.
    pub fn fields(&mut self, names: &[String], options: &TableOptions) -> Result<Fields> {
        self.flush()?;
        let mut entries: Vec<_> = names.iter().map(|name| (self.key(name), Cell::Null)).collect();
        if entries.is_empty() && self.columns.types.is_empty() {
            let chosen = options.columns.iter().map(String::as_str).filter(|_| self.ends.is_empty());
            let names: Vec<&str> = chosen.chain(options.columns.is_empty().then_some("value")).collect();
            entries.extend(names.into_iter().map(|name| (self.key(name), Cell::Null)));
        }
        self.columns.widen(&entries);
        self.columns.fields(&self.keys, &Choice::of(options))
    }

    fn start_of(&self, row: usize) -> u64 {
        row.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    pub fn bytes_of(&self, row: usize) -> usize {
        (self.ends[row] - self.start_of(row)) as usize
    }

    pub fn build(&self, rows: Range<usize>, into: &mut StructBuilder) -> Result<()> {
        let mut bytes = vec![0; (self.start_of(rows.end) - self.start_of(rows.start)) as usize];
        let mut spill = self.spill.lock().unwrap_or_else(PoisonError::into_inner);
        spill.seek(SeekFrom::Start(self.start_of(rows.start)))?;
        spill.read_exact(&mut bytes)?;
        drop(spill);
        let mut unread = &bytes[..];
        for _ in rows {
            let entries: Vec<(Key, Cell)> = bincode::deserialize_from(&mut unread).map_err(failure)?;
            self.push_struct(&entries, &self.columns, into)?;
        }
        Ok(())
    }

    fn push_struct(&self, entries: &[(Key, Cell)], members: &Members, into: &mut StructBuilder) -> Result<()> {
        into.begin_row();
        for (key, cell) in entries.iter().filter(|(_, cell)| !matches!(cell, Cell::Null)) {
            if let Some(&place) = members.places.get(key) {
                self.push_items(cell, &members.types[place].1, into.member(place))?;
            }
        }
        Ok(())
    }

    /// `into` takes the items of a list that has been begun, or else the cell itself.
    fn push_items(&self, cell: &Cell, own: &Type, into: &mut Builder) -> Result<()> {
        match (own, cell, into) {
            (Type::List(items), _, into) => {
                let cells = if let Cell::List(cells) = cell { &cells[..] } else { std::slice::from_ref(cell) };
                for cell in cells {
                    if let Cell::Null = cell {
                        into.pad_to(into.len() + 1);
                    } else {
                        into.begin_list();
                        self.push_items(cell, items, into.items())?;
                    }
                }
            }
            (Type::Struct(members), Cell::Struct(entries), Builder::Struct(into)) => {
                self.push_struct(entries, members, into)?
            }
            (_, &Cell::Integer(value), Builder::Integer(into)) => into.append_value(value),
            (_, &Cell::Double(value), Builder::Double(into)) => into.append_value(value),
            (_, Cell::Text(text) | Cell::Date(text), into) => into.push_text(text)?,
            (_, Cell::Double(value), into) => into.push_text(&value.to_string())?,
            (.., into) => into.push_text(&self.json(cell).to_string())?,
        }
        Ok(())
    }

    fn json(&self, cell: &Cell) -> serde_json::Value {
        match cell {
            Cell::Null => ().into(),
            Cell::Boolean(value) => (*value).into(),
            Cell::Integer(value) => (*value).into(),
            Cell::Double(value) => (*value).into(),
            Cell::Date(text) | Cell::Text(text) => text.clone().into(),
            Cell::List(cells) => cells.iter().map(|cell| self.json(cell)).collect(),
            Cell::Struct(entries) => {
                entries.iter().map(|(key, cell)| (&self.keys[*key as usize], self.json(cell))).collect()
            }
        }
    }
}
