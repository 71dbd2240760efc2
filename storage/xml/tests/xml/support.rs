//! Ways of reading that the tests share.

use std::io::{self, Read};

use scrubjay_xml::{
    Attribute, AttributeType, Binding, Error, Handler, Malformed, Mode, Name, ReadOptions, Report, Writer, read,
};

/// Hands over at most a given number of bytes for each read.
pub struct Trickle<'a>(pub &'a [u8], pub usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}

pub fn rewrite_once(input: impl Read, options: &ReadOptions) -> Result<(String, Report), Box<Malformed>> {
    let mut writer = Writer::new(Vec::new());
    match read(input, options, &mut writer) {
        Ok(report) => Ok((String::from_utf8(writer.finish().unwrap()).unwrap(), report)),
        Err(Error::Malformed(malformed)) => Err(malformed),
        Err(other) => panic!("{other}"),
    }
}

/// Reads and writes `xml`, and checks that the size of the reads makes no difference.
pub fn rewrite_with(xml: impl AsRef<[u8]>, options: &ReadOptions) -> Result<(String, Report), Box<Malformed>> {
    let xml = xml.as_ref();
    let whole = rewrite_once(xml, options);
    let place = |fault: &Malformed| (fault.line, fault.column);
    for size in [1, 2, 3, 7] {
        let trickled = rewrite_once(Trickle(xml, size), options);
        let (trickled, whole) = (trickled.as_ref().map_err(|it| place(it)), whole.as_ref().map_err(|it| place(it)));
        assert_eq!(trickled, whole, "in reads of {size}: {}", String::from_utf8_lossy(xml));
    }
    whole
}

pub fn in_mode(mode: Mode) -> ReadOptions {
    ReadOptions { mode, ..ReadOptions::default() }
}

pub fn utf16(text: &str) -> Vec<u8> {
    ['\u{FEFF}' as u16].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

pub fn rewrite(xml: impl AsRef<[u8]>) -> String {
    rewrite_with(xml, &ReadOptions::default()).unwrap().0
}

pub fn refusal(xml: impl AsRef<[u8]>) -> Box<Malformed> {
    rewrite_with(xml, &ReadOptions::default()).unwrap_err()
}

#[track_caller]
pub fn assert_mentions(fault: &Malformed, words: &[&str]) {
    assert!(words.iter().all(|word| fault.to_string().contains(word)), "{words:?} are not all in: {fault}");
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OwnedName {
    pub uri: String,
    pub written: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    Start { name: OwnedName, bindings: Vec<(String, String)>, attributes: Vec<(OwnedName, String, AttributeType)> },
    End,
    Text(String),
    Comment(String),
    Instruction(String, String),
}

/// Keeps the events, with the pieces of each text node joined.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Recorder(pub Vec<Event>);

impl Recorder {
    fn push(&mut self, event: Event) -> io::Result<()> {
        self.0.push(event);
        Ok(())
    }
}

fn owned(Name { uri, prefix, local }: Name<'_>) -> OwnedName {
    let written = if prefix.is_empty() { local.to_owned() } else { format!("{prefix}:{local}") };
    OwnedName { uri: uri.to_owned(), written }
}

impl Handler for Recorder {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.push(Event::Start {
            name: owned(name),
            bindings: bindings.iter().map(|it| (it.prefix.to_owned(), it.uri.to_owned())).collect(),
            attributes: attributes.iter().map(|it| (owned(it.name), it.value.to_owned(), it.declared)).collect(),
        })
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.push(Event::End)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        assert!(!text.is_empty());
        if let Some(Event::Text(last)) = self.0.last_mut() {
            last.push_str(text);
            return Ok(());
        }
        self.push(Event::Text(text.to_owned()))
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.push(Event::Comment(text.to_owned()))
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.push(Event::Instruction(target.to_owned(), data.to_owned()))
    }
}

pub fn record(input: impl Read, options: &ReadOptions) -> Result<Vec<Event>, Error> {
    let mut recorder = Recorder::default();
    read(input, options, &mut recorder).map(|_| recorder.0)
}

pub fn events(xml: impl AsRef<[u8]>) -> Vec<Event> {
    record(xml.as_ref(), &ReadOptions::default()).unwrap()
}

/// A temporary folder with these files.
pub fn files(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}
