//! Why a command failed, and how that is shown.

use std::fmt::Write as _;
use std::io;

use scrubjay::{Error, Position};
use unicode_width::UnicodeWidthStr;

use crate::cli::terminal::{self, ERROR, FAINT, HINT, printable};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Library(Error),
    Message(String),
    /// A W3C code and a message.
    Coded(&'static str, String),
}

impl Failure {
    pub fn no_document(name: &str) -> Failure {
        Failure::Message(format!("there is no document named '{name}'"))
    }

    /// Turns an I/O error into one that says what was being done to which file.
    pub fn failed_to(verb: &str, path: &std::path::Path) -> impl FnOnce(io::Error) -> Failure {
        move |error| Failure::Message(format!("cannot {verb} {}: {error}", path.display()))
    }

    /// Whoever reads the output has seen enough, which is no fault.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Failure::Library(error) if error.io_error().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe))
    }

    pub fn report(&self) {
        terminal::say(&match self {
            Failure::Library(error) => describe(error),
            Failure::Message(message) => format!("{ERROR}error{ERROR:#}: {}", printable(message)),
            Failure::Coded(code, message) => format!("{ERROR}error[{code}]{ERROR:#}: {}", printable(message)),
        });
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Library(error.into())
    }
}

fn describe(error: &Error) -> String {
    let code = error.code().map(|code| format!("[{code}]")).unwrap_or_default();
    let mut text = format!("{ERROR}error{code}{ERROR:#}: ");
    if let Some(document) = error.document() {
        _ = write!(text, "{}: ", printable(document));
    }
    if let Some(Position { line, column, .. }) = error.position() {
        _ = write!(text, "line {line}, column {column}: ");
    }
    text += &printable(error.message());
    if let Some(Position { line, excerpt, highlight, .. }) = error.position() {
        let width = |part: Option<&str>| printable(part.unwrap_or_default()).width();
        let (margin, marks) = (width(excerpt.get(..highlight.start)), width(excerpt.get(highlight.clone())).max(1));
        let gutter = " ".repeat(line.to_string().len());
        _ = write!(text, "\n {FAINT}{line} |{FAINT:#} {}", printable(excerpt));
        _ = write!(text, "\n {FAINT}{gutter} |{FAINT:#} {}{ERROR}{}{ERROR:#}", " ".repeat(margin), "^".repeat(marks));
    }
    if let Some(hint) = error.hint() {
        _ = write!(text, "\n{HINT}hint{HINT:#}: {}", printable(hint));
    }
    text
}
