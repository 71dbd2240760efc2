//! `fn:json-to-xml`.

use foldhash::HashSet;
use scrubjay_atomic::{Error, QName, Result, Str, ns};

use super::Duplicates;
use super::parser::{Event, parse};
use super::strings::Decoder;
use crate::eval::Call;
use crate::functions::options::Options;
use crate::node::TreeBuilder;
use crate::value::Sequence;

const DUPLICATES: &[(&str, Duplicates)] =
    &[("retain", Duplicates::Retain), ("use-first", Duplicates::UseFirst), ("reject", Duplicates::Reject)];

pub(super) fn convert(call: &Call) -> Result<Sequence> {
    let decoder = Decoder::from_options(call)?;
    let duplicates = Duplicates::from_options(call, DUPLICATES)?;
    if Options::of(call, 1).flag("validate")? {
        return Err(Error::new("FOJS0004", "option \"validate\" needs schema awareness, which is not supported"));
    }
    let Some(text) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    let mut converter = Converter {
        tree: TreeBuilder::new(),
        decoder,
        duplicates,
        keys: Vec::new(),
        key: None,
        skipping: None,
        element_names: ["map", "array", "string", "number", "boolean", "null"].map(|name| QName::new("", ns::FN, name)),
        key_name: QName::unqualified("key"),
    };
    parse(text, |event| {
        call.tick()?;
        converter.handle(event)
    })?;
    Ok(converter.tree.into_document(call.statics().base_uri()).into())
}

struct Converter<'a> {
    tree: TreeBuilder,
    decoder: Decoder<'a>,
    duplicates: Duplicates,
    /// The keys so far of each open container.
    keys: Vec<HashSet<Str>>,
    /// The key of the next value.
    key: Option<Str>,
    /// While the value of a repeated key is passed over, how many of its containers are open.
    skipping: Option<usize>,
    element_names: [QName; 6],
    key_name: QName,
}

impl Converter<'_> {
    fn handle(&mut self, event: Event<'_>) -> Result<()> {
        if let Some(depth) = self.skipping {
            let depth = match event {
                Event::StartObject | Event::StartArray => depth + 1,
                Event::End => depth - 1,
                _ => depth,
            };
            self.skipping = (depth > 0).then_some(depth);
            return Ok(());
        }
        match event {
            Event::Key(text) => {
                let key = self.decoder.decode(text)?;
                let is_repeated = self.duplicates != Duplicates::Retain
                    && self.keys.last_mut().is_some_and(|keys| !keys.insert(key.clone()));
                if is_repeated && !self.duplicates.keeps(&key)? {
                    self.skipping = Some(0);
                } else {
                    self.key = Some(key);
                }
            }
            Event::StartObject | Event::StartArray => {
                self.start(if event == Event::StartObject { "map" } else { "array" });
                self.keys.push(HashSet::default());
            }
            Event::End => {
                self.keys.pop();
                self.tree.end();
            }
            Event::String(text) => {
                let text = self.decoder.decode(text)?;
                self.leaf("string", &text);
            }
            Event::Number(text) => self.leaf("number", text),
            Event::Boolean(value) => self.leaf("boolean", if value { "true" } else { "false" }),
            Event::Null => self.leaf("null", ""),
        }
        Ok(())
    }

    fn start(&mut self, local: &str) {
        let name = self.element_names.iter().find(|name| name.local() == local);
        self.tree.start(name.expect("every kind of value has a name").clone());
        if let Some(key) = self.key.take() {
            self.tree.attribute(self.key_name.clone(), &key);
            self.mark_if_escaped("escaped-key", &key);
        }
    }

    fn leaf(&mut self, local: &str, text: &str) {
        self.start(local);
        self.mark_if_escaped("escaped", text);
        if !text.is_empty() {
            self.tree.characters(text);
        }
        self.tree.end();
    }

    fn mark_if_escaped(&mut self, attribute: &str, text: &str) {
        if self.decoder.escape && text.contains('\\') {
            self.tree.attribute(QName::unqualified(attribute), "true");
        }
    }
}
