//! The standard streams, and colour where a terminal is listening.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::time::Duration;

use clap::builder::styling::{AnsiColor, Style};

use crate::cli::failure::Outcome;

pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const HINT: Style = AnsiColor::Cyan.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

/// Work that is over sooner shows no progress bar.
pub const QUIET_PERIOD: Duration = Duration::from_millis(150);

/// Writes a line to standard error. Its styles are dropped unless that is a terminal and `NO_COLOR` is unset.
pub fn say(line: &str) {
    // There is nowhere to report that standard error is closed.
    _ = writeln!(anstream::stderr(), "{line}");
}

pub fn warn(message: &str) {
    say(&format!("{WARNING}warning{WARNING:#}: {}", printable(message)));
}

/// Lends out a buffered standard output, which passes bytes on unchanged, and flushes it.
pub fn with_stdout(write: impl FnOnce(&mut BufWriter<StdoutLock<'_>>) -> Outcome) -> Outcome {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

/// Like [`with_stdout`], but if `write` fails before it has filled the buffer once, nothing is printed.
pub fn with_stdout_unless_failed(write: impl FnOnce(&mut BufWriter<Watched>) -> Outcome) -> Outcome {
    let mut out = BufWriter::with_capacity(64 << 10, Watched { out: io::stdout().lock(), is_used: false });
    match write(&mut out) {
        Err(failure) if !out.get_ref().is_used => {
            drop(out.into_parts());
            Err(failure)
        }
        written => written.and(out.flush().map_err(Into::into)),
    }
}

/// Standard output, and whether anything has been written to it.
pub struct Watched {
    out: StdoutLock<'static>,
    pub is_used: bool,
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_used = true;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Text from a document or a query, with nothing in it that would drive a terminal or break a line.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(shown).collect()
}
