//! Turns bytes into text that holds only XML characters and whose lines end in a line feed.

use std::io::{ErrorKind, Read};

use crate::chars::{is_further_line_end, is_restricted, is_xml_char};
use crate::declaration::declares_1_1;
use crate::encoding::Decoder;
use crate::error::{Error, Fault, Parsed};
use crate::options::{Mode, ReadOptions};

/// Small, so that a tiny document costs little to set up.
const FIRST_READ: usize = 1 << 10;
/// Small enough for each pass over the bytes to find them in the processor's cache.
const LARGEST_READ: usize = 32 << 10;

/// Reading pauses at a NUL, which may be padding after the root, and each pause has the pending markup parsed again. So
/// within markup that is longer than this, a NUL is replaced at once.
const LONGEST_PAUSED_MARKUP: usize = 4 << 10;

pub(crate) const REPLACE_HINT: &str = "--replace-invalid-chars puts U+FFFD in its place";

pub(crate) struct Source<'a> {
    input: Input<'a>,
    cleaner: Cleaner,
    /// Reported once the text before it has been parsed, so that the first fault wins.
    fault: Option<Fault>,
    ended: bool,
    has_failed: bool,
    mode: Mode,
    /// Set by the reader between documents, where NULs are padding.
    pub is_after_root: bool,
    pub trailing_nuls: u64,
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
    /// Whether a compressed input may end too early, and whether it did.
    may_be_cut_short: bool,
    is_cut_short: bool,
}

struct Cleaner {
    replace: bool,
    replaced: u64,
    after_return: bool,
    /// Known once the first text has been seen.
    is_1_1: Option<bool>,
    /// The text from a NUL on. What a NUL means depends on whether the root has ended, so it waits here
    /// until the text before it has been parsed.
    held: String,
    may_hold: bool,
}

impl<'a> Source<'a> {
    pub fn of_text(text: &'a str, options: &ReadOptions) -> Self {
        Self::new(Input::Text(text.strip_prefix('\u{FEFF}').unwrap_or(text)), options)
    }

    pub fn of_bytes(reader: &'a mut dyn Read, forced_encoding: Option<&'a str>, options: &ReadOptions) -> Self {
        let buffer = vec![0; FIRST_READ];
        let bytes = Bytes {
            reader,
            forced_encoding,
            decoder: None,
            buffer,
            filled: 0,
            offset: 0,
            ended: false,
            may_be_cut_short: options.recovers(),
            is_cut_short: false,
        };
        Self::new(Input::Bytes(bytes), options)
    }

    fn new(input: Input<'a>, options: &ReadOptions) -> Self {
        let (replace, held, mode) = (options.replaces_invalid_chars(), String::new(), options.mode);
        let cleaner = Cleaner { replace, replaced: 0, after_return: false, is_1_1: None, held, may_hold: true };
        Self {
            input,
            cleaner,
            fault: None,
            ended: false,
            has_failed: false,
            mode,
            is_after_root: false,
            trailing_nuls: 0,
        }
    }

    /// An external entity follows the version of its document, whatever it declares.
    pub fn of_version(mut self, is_1_1: bool) -> Self {
        self.cleaner.is_1_1 = Some(is_1_1);
        self
    }

    pub fn is_1_1(&self) -> bool {
        self.cleaner.is_1_1 == Some(true)
    }

    /// Whether a later document of the input, which declares this encoding, is decoded rightly.
    pub fn decodes(&self, label: &str) -> bool {
        match &self.input {
            Input::Bytes(Bytes { forced_encoding: None, decoder: Some(decoder), .. }) => decoder.reads(label),
            _ => true,
        }
    }

    /// The characters that were replaced since the last call.
    pub fn take_replaced(&mut self) -> u64 {
        std::mem::take(&mut self.cleaner.replaced)
    }

    /// Whether all of the input has been handed over.
    pub fn ended(&self) -> bool {
        self.ended && self.fault.is_none() && self.cleaner.held.is_empty()
    }

    pub fn is_cut_short(&self) -> bool {
        self.ended() && matches!(self.input, Input::Bytes(Bytes { is_cut_short: true, .. }))
    }

    /// After a fault of its own, some of the input is lost.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Whether a NUL comes next, which is a fault unless the root ends before it.
    pub fn is_paused(&self) -> bool {
        !self.cleaner.held.is_empty() && !self.is_after_root
    }

    /// Appends at least `wanted` bytes to `out`, or all that precede the end, a NUL or a fault.
    pub fn append(&mut self, out: &mut String, wanted: usize) -> Parsed<()> {
        let goal = out.len() + wanted;
        self.cleaner.may_hold = !self.cleaner.replace || self.is_after_root || wanted <= LONGEST_PAUSED_MARKUP;
        let fault = if self.cleaner.held.is_empty() { self.fault.take() } else { self.pass_nuls(out).err() };
        if let Some(fault) = fault {
            self.has_failed = true;
            return Err(fault.moved(|_| out.len()).fatal());
        }
        while out.len() < goal && !self.ended && self.fault.is_none() && self.cleaner.held.is_empty() {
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

    #[cold]
    fn pass_nuls(&mut self, out: &mut String) -> Parsed<()> {
        let held = std::mem::take(&mut self.cleaner.held);
        let rest = held.trim_start_matches('\0');
        let count = held.len() - rest.len();
        match (self.is_after_root, self.mode) {
            (true, Mode::Strict) => {
                return Err(Fault::new(0, "the character U+0000 follows the root element").with_repair_hint());
            }
            (true, _) => self.trailing_nuls += count as u64,
            (false, _) => (0..count).try_for_each(|_| self.cleaner.replace_or_refuse('\0', out))?,
        }
        let start = out.len();
        out.push_str(rest);
        if let Err(fault) = self.cleaner.clean(out, start) {
            self.fault = Some(fault);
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
                Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Err(Error::Source(error).into()),
                Err(_) if self.may_be_cut_short => (self.ended, self.is_cut_short) = (true, true),
                Err(error) => {
                    let message = format!("{error} (--recover reads what there is)");
                    return Err(Error::Source(std::io::Error::new(error.kind(), message)).into());
                }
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
    /// Cleans `out[start..]`. On a fault, or at a NUL that is held, `out` ends just before it.
    fn clean(&mut self, out: &mut String, start: usize) -> Parsed<()> {
        if out.len() == start {
            return Ok(());
        }
        let is_1_1 = *self.is_1_1.get_or_insert_with(|| declares_1_1(&out[start..]));
        let follows_return = |c| c == '\n' || (is_1_1 && c == '\u{85}');
        if std::mem::take(&mut self.after_return) && out[start..].starts_with(follows_return) {
            out.remove(start);
        }
        let find = |text: &str| match is_1_1 {
            true => text.find(|c| c == '\r' || !is_xml_char(c) || is_restricted(c) || is_further_line_end(c)),
            false => find_suspect(text.as_bytes()),
        };
        let Some(first) = find(&out[start..]) else {
            return Ok(());
        };
        let tail = out.split_off(start + first);
        let mut rest = tail.as_str();
        while let Some(at) = find(rest) {
            out.push_str(&rest[..at]);
            let mut chars = rest[at..].chars();
            let c = chars.next().unwrap_or_default();
            if c == '\0' && self.may_hold && (!self.replace || may_follow_root(out)) {
                self.held = rest[at..].into();
                return Ok(());
            }
            rest = chars.as_str();
            if c == '\r' {
                out.push('\n');
                self.after_return = rest.is_empty();
                rest = rest.strip_prefix(follows_return).unwrap_or(rest);
            } else if is_further_line_end(c) {
                out.push('\n');
            } else if is_xml_char(c) && !is_restricted(c) {
                out.push(c);
            } else {
                self.replace_or_refuse(c, out)?;
            }
        }
        out.push_str(rest);
        Ok(())
    }

    fn replace_or_refuse(&mut self, c: char, out: &mut String) -> Parsed<()> {
        if self.replace {
            self.replaced += 1;
            out.push(char::REPLACEMENT_CHARACTER);
            return Ok(());
        }
        let number = u32::from(c);
        let cause = match self.is_1_1 {
            Some(true) if is_restricted(c) => {
                format!("XML 1.1 allows the character U+{number:04X} only as &#x{number:X};")
            }
            Some(true) => format!("XML 1.1 does not allow the character U+{number:04X}"),
            _ => format!("XML 1.0 does not allow the character U+{number:04X}"),
        };
        Err(Fault::new(0, cause).hint(REPLACE_HINT))
    }
}

fn may_follow_root(text: &str) -> bool {
    matches!(text.trim_ascii_end().as_bytes(), [] | [.., b'>'])
}
