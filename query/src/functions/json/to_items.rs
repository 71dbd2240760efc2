//! Builds maps and arrays from JSON, for `fn:parse-json` and `fn:json-doc`.

use scrubjay_atomic::{Atomic, Result, Str, parse_double};

use super::Duplicates;
use super::parser::{Event, parse};
use super::strings::Decoder;
use crate::eval::Call;
use crate::value::{Array, Map, Sequence};

const DUPLICATES: &[(&str, Duplicates)] =
    &[("use-first", Duplicates::UseFirst), ("use-last", Duplicates::UseLast), ("reject", Duplicates::Reject)];

enum Container {
    Array(Array),
    /// With the key whose value is being read.
    Object(Map, Str),
}

pub(super) fn convert(call: &Call, text: Option<&str>) -> Result<Sequence> {
    let decoder = Decoder::from_options(call)?;
    let duplicates = Duplicates::from_options(call, DUPLICATES)?;
    let mut result = Sequence::empty();
    let Some(text) = text else {
        return Ok(result);
    };
    let mut open: Vec<Container> = Vec::new();
    parse(text, |event| {
        call.tick()?;
        let value: Sequence = match event {
            Event::StartObject | Event::StartArray => {
                let is_array = event == Event::StartArray;
                open.push(if is_array {
                    Container::Array(Array::new())
                } else {
                    Container::Object(Map::new(), Str::new())
                });
                return call.reserve(open.len() * size_of::<Container>());
            }
            Event::Key(text) => {
                if let Some(Container::Object(_, key)) = open.last_mut() {
                    *key = decoder.decode(text)?;
                }
                return Ok(());
            }
            Event::End => match open.pop() {
                Some(Container::Array(array)) => array.into(),
                Some(Container::Object(map, _)) => map.into(),
                None => Sequence::empty(),
            },
            Event::String(text) => decoder.decode(text)?.into(),
            Event::Number(text) => parse_double(text).into(),
            Event::Boolean(value) => value.into(),
            Event::Null => Sequence::empty(),
        };
        match open.last_mut() {
            Some(Container::Array(array)) => array.push(value),
            Some(Container::Object(map, name)) => {
                let key = Atomic::string(name.clone());
                if !map.contains(&key) || duplicates.keeps(name.as_str())? {
                    map.insert(key, value);
                }
            }
            None => result = value,
        }
        Ok(())
    })?;
    Ok(result)
}
