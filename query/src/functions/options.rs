//! Reads the entries of an options map, which a call may also leave out.

use super::prelude::*;

pub(super) struct Options<'a> {
    call: &'a Call<'a>,
    map: Option<&'a Map>,
}

impl<'a> Options<'a> {
    /// The options that argument `index` holds.
    pub(super) fn of(call: &'a Call<'a>, index: usize) -> Options<'a> {
        Options { call, map: call.item(index).and_then(Item::as_map) }
    }

    /// An option whose type, `required`, is exactly one item.
    pub(super) fn item(&self, key: &str, required: &str) -> Result<Option<Item>> {
        match self.map {
            Some(map) => Ok(self.call.option(map, key, required)?.and_then(|value| value.first())),
            None => Ok(None),
        }
    }

    /// A boolean option that is false by default.
    pub(super) fn flag(&self, key: &str) -> Result<bool> {
        Ok(matches!(self.item(key, "xs:boolean")?, Some(Item::Atomic(Atomic::Boolean(true)))))
    }

    /// The meaning of a string option. The first choice is the default.
    pub(super) fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let Some(item) = self.item(key, "xs:string")? else {
            return Ok(choices[0].1);
        };
        let given = item.string_value()?;
        match choices.iter().find(|choice| given == choice.0) {
            Some(choice) => Ok(choice.1),
            None => {
                let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
                let message = format!("option \"{key}\" is \"{given}\" but must be one of {}", names.join(", "));
                Err(Error::new("FOJS0005", message))
            }
        }
    }
}
