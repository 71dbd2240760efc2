//! Turns bytes into text that holds only XML characters and whose lines end in a line feed.

use std::io::{ErrorKind, Read};

use crate::chars::is_xml_char;
use crate::encoding::Decoder;
use crate::error::{Error, Fault, Parsed};

/// Small, so that a tiny document costs little to set up.
const FIRST_READ: usize = 1 << 10;
/// Small enough for each pass over the bytes to find them in the processor's cache.
const LARGEST_READ: usize = 32 << 10;

pub(crate) const REPLACE_HINT: &str = "--replace-invalid-chars puts U+FFFD in its place";

pub(crate) struct Source<'a> {
    input: Input<'a>,
    cleaner: Cleaner,
    /// Reported once the text before it has been parsed, so that the first fault wins.
    fault: Option<Fault>,
    ended: bool,
}

enum Input<'a> {
    Text(&'a str),
    Bytes(Bytes<'a>),
}

struct Bytes<'a> {
    reader: &'a mut dyn Read,
    forced_encoding: Option<&'a str>,
    decoder: Option<Decoder>,
    buffer: Vec<u8>,
    filled: usize,
    /// The offset in the input of the buffer's first byte.
    offset: u64,
    ended: bool,
}

struct Cleaner {
    replace: bool,
    replaced: u64,
    after_return: bool,
}

impl<'a> Source<'a> {
    pub fn of_text(text: &'a str, replace: bool) -> Self {
        Self::new(Input::Text(text.strip_prefix('\u{FEFF}').unwrap_or(text)), replace)
    }

    pub fn of_bytes(reader: &'a mut dyn Read, forced_encoding: Option<&'a str>, replace: bool) -> Self {
        let buffer = vec![0; FIRST_READ];
        let bytes = Bytes { reader, forced_encoding, decoder: None, buffer, filled: 0, offset: 0, ended: false };
        Self::new(Input::Bytes(bytes), replace)
    }

    fn new(input: Input<'a>, replace: bool) -> Self {
        let cleaner = Cleaner { replace, replaced: 0, after_return: false };
        Self { input, cleaner, fault: None, ended: false }
    }

    pub fn replaced(&self) -> u64 {
        self.cleaner.replaced
    }

    /// Whether all of the input has been handed over.
    pub fn ended(&self) -> bool {
        self.ended && self.fault.is_none()
    }

    /// Appends at least `wanted` bytes to `out`, or all that precede the end or a fault.
    pub fn append(&mut self, out: &mut String, wanted: usize) -> Parsed<()> {
        if let Some(fault) = self.fault.take() {
            return Err(fault.moved(|_| out.len()));
        }
        let goal = out.len() + wanted;
        while out.len() < goal && !self.ended && self.fault.is_none() {
            let start = out.len();
            let decoded = match &mut self.input {
                Input::Text(rest) => {
                    let piece;
                    (piece, *rest) = rest.split_at(rest.floor_char_boundary(LARGEST_READ));
                    out.push_str(piece);
                    Ok(rest.is_empty())
                }
                Input::Bytes(bytes) => bytes.decode_some(out, &mut self.cleaner),
            };
            match self.cleaner.clean(out, start).and(decoded) {
                Ok(ended) => self.ended = ended,
                Err(fault) => self.fault = Some(fault),
            }
        }
        Ok(())
    }
}

impl Bytes<'_> {
    fn read_some(&mut self) -> Parsed<()> {
        while !self.ended && self.filled < self.buffer.len() {
            match self.reader.read(&mut self.buffer[self.filled..]) {
                Ok(count) => {
                    self.filled += count;
                    self.ended = count == 0;
                    break;
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::Source(error).into()),
            }
        }
        Ok(())
    }

    /// Reads to the end of the first markup, which is the declaration if there is one.
    fn read_head(&mut self) -> Parsed<()> {
        while !self.ended && (self.filled < 4 || !self.buffer[..self.filled].contains(&b'>')) {
            if self.filled == LARGEST_READ {
                break;
            } else if self.filled == self.buffer.len() {
                self.buffer.resize(LARGEST_READ, 0);
            }
            self.read_some()?;
        }
        Ok(())
    }

    /// Returns whether the input has ended.
    fn decode_some(&mut self, out: &mut String, cleaner: &mut Cleaner) -> Parsed<bool> {
        let mut at = 0;
        let decoder = if let Some(decoder) = self.decoder.take() {
            self.read_some()?;
            self.decoder.insert(decoder)
        } else {
            self.read_head()?;
            let head = &self.buffer[..self.filled];
            refuse_archive(head)?;
            let decoder;
            (decoder, at) = Decoder::detect(head, self.forced_encoding)?;
            self.decoder.insert(decoder)
        };
        loop {
            let bytes = &self.buffer[at..self.filled];
            let decoded = decoder.decode(bytes, self.ended, out);
            let Some(invalid) = decoded.invalid else {
                at += decoded.read;
                break;
            };
            if !cleaner.replace {
                let offset = self.offset + (at + invalid.start) as u64;
                return Err(undecodable(&bytes[invalid], offset, decoder));
            }
            cleaner.replaced += 1;
            out.push(char::REPLACEMENT_CHARACTER);
            at += decoded.read;
            if at == self.filled {
                break;
            }
        }
        self.buffer.copy_within(at..self.filled, 0);
        if self.filled == self.buffer.len() {
            self.buffer.resize(LARGEST_READ.min(self.filled * 4), 0);
        }
        self.filled -= at;
        self.offset += at as u64;
        Ok(self.ended)
    }
}

fn refuse_archive(head: &[u8]) -> Parsed<()> {
    let format = match head {
        [0x1F, 0x8B, ..] => "gz",
        [b'B', b'Z', b'h', ..] => "bz2",
        [0xFD, b'7', b'z', b'X', ..] => "xz",
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "zst",
        [b'P', b'K', 3, 4, ..] => "zip",
        [b'7', b'z', 0xBC, 0xAF, ..] => "7z",
        _ if head.get(257..).is_some_and(|magic| magic.starts_with(b"ustar\0") || magic.starts_with(b"ustar  \0")) => {
            "tar"
        }
        _ => return Ok(()),
    };
    Err(Fault::new(0, format!("the input is a .{format} archive, not XML")).hint("unpack it first"))
}

fn undecodable(bytes: &[u8], offset: u64, decoder: &Decoder) -> Fault {
    let listed: String = bytes.iter().map(|byte| format!(" 0x{byte:02X}")).collect();
    let (name, example) = if decoder.is_utf8() { ("UTF-8", "windows-1252") } else { (&*decoder.name, "utf-8") };
    Fault::new(0, format!("the byte sequence{listed} at offset {offset} is not valid {name}")).hint(format!(
        "if the file has another encoding, name it, as in --encoding {example}; otherwise {REPLACE_HINT}"
    ))
}

/// Whether `byte` is a carriage return or may begin a character that XML forbids.
fn is_suspect(byte: u8) -> bool {
    // Without short circuits, a loop over this compiles to vector instructions.
    ((byte < 0x20) & (byte != b'\n') & (byte != b'\t')) | (byte == 0xEF)
}

fn find_suspect(bytes: &[u8]) -> Option<usize> {
    let (blocks, _) = bytes.as_chunks::<64>();
    let is_clean = |block: &&[u8; 64]| block.iter().fold(0, |any, &byte| any | u8::from(is_suspect(byte))) == 0;
    let start = blocks.iter().take_while(is_clean).count() * 64;
    bytes[start..].iter().position(|&byte| is_suspect(byte)).map(|at| start + at)
}

impl Cleaner {
    /// Cleans `out[start..]`. On a fault, `out` ends just before it.
    fn clean(&mut self, out: &mut String, start: usize) -> Parsed<()> {
        if out.len() > start && std::mem::take(&mut self.after_return) && out.as_bytes()[start] == b'\n' {
            out.remove(start);
        }
        let Some(first) = find_suspect(&out.as_bytes()[start..]) else {
            return Ok(());
        };
        let tail = out.split_off(start + first);
        let mut rest = tail.as_str();
        while let Some(at) = find_suspect(rest.as_bytes()) {
            out.push_str(&rest[..at]);
            let mut chars = rest[at..].chars();
            let c = chars.next().unwrap_or_default();
            rest = chars.as_str();
            if c == '\r' {
                out.push('\n');
                self.after_return = rest.is_empty();
                rest = rest.strip_prefix('\n').unwrap_or(rest);
            } else if is_xml_char(c) {
                out.push(c);
            } else if self.replace {
                self.replaced += 1;
                out.push(char::REPLACEMENT_CHARACTER);
            } else {
                let cause = format!("XML 1.0 does not allow the character U+{:04X}", u32::from(c));
                return Err(Fault::new(0, cause).hint(REPLACE_HINT));
            }
        }
        out.push_str(rest);
        Ok(())
    }
}
