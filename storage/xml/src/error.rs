//! What can go wrong while reading, and how a fault gets its line and column.

use std::{fmt, io};

/// Why reading stopped.
#[derive(Debug)]
pub enum Error {
    /// The input is not well-formed, cannot be decoded or passes a limit.
    Malformed(Box<Malformed>),
    /// The input could not be read.
    Source(io::Error),
    /// The handler returned this error.
    Handler(io::Error),
}

/// A fault in the input, and its place.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Malformed {
    /// The external DTD or entity that holds the fault, unless the document itself does.
    pub file: Option<String>,
    /// Counted from 1.
    pub line: u64,
    /// Counted from 1, in characters.
    pub column: u64,
    pub cause: String,
    pub hint: Option<String>,
    /// The offending line, or the part of it around the fault.
    pub excerpt: String,
    /// The byte of `excerpt` at which the fault lies. It may be the excerpt's length.
    pub excerpt_offset: usize,
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "in {file}, ")?;
        }
        write!(f, "line {}, column {}: {}", self.line, self.column, self.cause)?;
        self.hint.iter().try_for_each(|hint| write!(f, " ({hint})"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(malformed) => malformed.fmt(f),
            Self::Source(error) | Self::Handler(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

/// For code that drives a handler by itself as well as through the reader.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Handler(error)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Source(error) | Error::Handler(error) => error,
            malformed => Self::new(io::ErrorKind::InvalidData, malformed),
        }
    }
}

/// A line and a column, both counted from 0.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    pub fn after(self, text: &str) -> Self {
        match memchr::memrchr(b'\n', text.as_bytes()) {
            Some(last) => Self {
                line: self.line + memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64,
                column: text[last + 1..].chars().count() as u64,
            },
            None => Self { column: self.column + text.chars().count() as u64, ..self },
        }
    }
}

/// The error of one of the reader's own filters, such as XInclude. It travels as a handler's error does, but its cause
/// lies in the input.
#[derive(Debug)]
pub(crate) struct Refusal(pub String);

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

pub(crate) type Parsed<T> = Result<T, Fault>;

/// An error whose place is still an offset into the text that was being parsed, such as the window or an entity.
/// Callers restate that offset on the way up, until one can turn it into a line and a column.
#[derive(Debug)]
pub(crate) struct Fault(Box<Stage>);

#[derive(Debug)]
enum Stage {
    Unplaced { at: usize, cause: String, hint: Option<String>, truncated: bool, fatal: bool },
    Final(Error),
}

impl Fault {
    /// A fault at byte `at` of the text in hand.
    #[cold]
    pub fn new(at: usize, cause: impl Into<String>) -> Self {
        Self(Box::new(Stage::Unplaced { at, cause: cause.into(), hint: None, truncated: false, fatal: false }))
    }

    /// The text ended at `at`, so more input may cure this fault.
    #[cold]
    pub fn truncated(at: usize, cause: impl Into<String>) -> Self {
        Self(Box::new(Stage::Unplaced { at, cause: cause.into(), hint: None, truncated: true, fatal: false }))
    }

    #[cold]
    pub fn handler(error: io::Error) -> Self {
        Error::Handler(error).into()
    }

    /// If this is a [`Refusal`], turns it into a fault of the input at `at`.
    pub fn locating_refusal(self, at: usize) -> Self {
        match &*self.0 {
            Stage::Final(Error::Handler(error)) => match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(Refusal(cause)) => Fault::new(at, cause.clone()).fatal(),
                None => self,
            },
            _ => self,
        }
    }

    /// Marks a fault that no guess mends, such as a limit that was passed.
    pub fn fatal(mut self) -> Self {
        if let Stage::Unplaced { fatal, .. } = &mut *self.0 {
            *fatal = true;
        }
        self
    }

    pub fn is_recoverable(&self) -> bool {
        matches!(*self.0, Stage::Unplaced { fatal: false, .. })
    }

    /// Names the flag that would mend the fault, if a guess would.
    pub fn with_recovery_hint(self) -> Self {
        if self.is_recoverable() { self.further_hint("--recover makes a guess") } else { self }
    }

    /// For a fault that only strict reading refuses.
    pub fn with_repair_hint(self) -> Self {
        self.further_hint("in a file or a stream this is repaired, unless --strict is given").fatal()
    }

    pub fn is_truncated(&self) -> bool {
        matches!(*self.0, Stage::Unplaced { truncated: true, .. })
    }

    /// Adds a hint, unless a more specific one is there already.
    pub fn hint(mut self, text: impl Into<String>) -> Self {
        if let Stage::Unplaced { hint, .. } = &mut *self.0 {
            hint.get_or_insert(text.into());
        }
        self
    }

    /// Adds a hint after any that is there already.
    pub fn further_hint(mut self, text: &str) -> Self {
        let hint = match &mut *self.0 {
            Stage::Unplaced { hint, .. } => hint,
            Stage::Final(Error::Malformed(fault)) => &mut fault.hint,
            Stage::Final(_) => return self,
        };
        *hint = Some(hint.take().map_or(text.to_owned(), |first| format!("{first}; {text}")));
        self
    }

    /// Restates the fault in terms of an enclosing text, where more input cannot cure it.
    pub fn moved(mut self, to: impl FnOnce(usize) -> usize) -> Self {
        if let Stage::Unplaced { at, truncated, .. } = &mut *self.0 {
            *at = to(*at);
            *truncated = false;
        }
        self
    }

    /// Blames the reference at `at` for a fault in the replacement text of entity `name`.
    pub fn in_entity(mut self, name: &str, at: usize) -> Self {
        if let Stage::Unplaced { cause, .. } = &mut *self.0 {
            *cause = format!("{cause}, in the text of entity '{name}'");
        }
        self.moved(|_| at).fatal()
    }

    /// Places the fault in `text`, which begins at `start` of `file`.
    pub fn place(self, text: &str, start: Position, file: Option<&str>) -> Error {
        const CONTEXT_BYTES: usize = 60;
        let (at, cause, hint) = match *self.0 {
            Stage::Unplaced { at, cause, hint, .. } => (text.floor_char_boundary(at), cause, hint),
            Stage::Final(error) => return error,
        };
        let before = &text[text.ceil_char_boundary(at.saturating_sub(CONTEXT_BYTES))..at];
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = &text[at..text.floor_char_boundary(at + CONTEXT_BYTES)];
        let after = after.split('\n').next().unwrap_or_default();
        let position = start.after(&text[..at]);
        Error::Malformed(Box::new(Malformed {
            file: file.map(str::to_owned),
            line: position.line + 1,
            column: position.column + 1,
            cause,
            hint,
            excerpt: format!("{before}{after}"),
            excerpt_offset: before.len(),
        }))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self(Box::new(Stage::Final(error)))
    }
}
