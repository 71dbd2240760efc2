//! Shows a result a page at a time.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use scrubjay::{Answer, Sequence};

use crate::cli::failure::Outcome;
use crate::cli::output::{Format, OutputFlags};
use crate::cli::terminal::{FAINT, say, with_stdout};
use crate::cli::units::counted;

const PAGE_ITEMS: usize = 20;
/// How much of one item is shown.
const ITEM_BYTES: usize = 1000;

pub struct Pager {
    answer: Answer,
    shown: usize,
}

impl Pager {
    pub fn new(answer: Answer) -> Pager {
        Pager { answer, shown: 0 }
    }

    pub fn show_page(&mut self, output: &OutputFlags, interrupted: &AtomicBool) -> Outcome {
        let page = self.answer.items().slice(self.shown..self.shown + PAGE_ITEMS);
        self.shown += page.len();
        let is_one_text = self.is_declared(output) || matches!(output.format, Some(Format::Json | Format::Csv));
        let mut is_cut = false;
        if is_one_text {
            is_cut = self.show(&page, PAGE_ITEMS * ITEM_BYTES, output, interrupted)?;
        } else {
            for item in page {
                is_cut |= self.show(&item.into(), ITEM_BYTES, output, interrupted)?;
            }
        }
        match (self.answer.len() - self.shown) as u64 {
            0 if is_cut => say(&format!("{FAINT}:all shows what was cut short{FAINT:#}")),
            0 => {}
            left => {
                let left = counted(left, "more item");
                say(&format!("{FAINT}{left}: :more shows the next, and :all everything{FAINT:#}"));
            }
        }
        Ok(())
    }

    pub fn show_all(&mut self, output: &OutputFlags, interrupted: &AtomicBool) -> Outcome {
        self.shown = self.answer.len();
        self.show(self.answer.items(), usize::MAX, output, interrupted).map(drop)
    }

    fn is_declared(&self, output: &OutputFlags) -> bool {
        output.format.is_none() && self.answer.serialization().is_some()
    }

    /// Returns whether the output was cut short.
    fn show(&self, items: &Sequence, room: usize, output: &OutputFlags, interrupted: &AtomicBool) -> Outcome<bool> {
        let mut is_cut = false;
        with_stdout(|out| {
            let mut limited = Limited { out: &mut *out, room, interrupted, is_cut: &mut is_cut };
            match output.write(items, self.answer.serialization(), &mut limited) {
                Err(_) if is_cut => Ok(writeln!(out, "…")?),
                Ok(()) if self.is_declared(output) => Ok(writeln!(out)?),
                outcome => outcome,
            }
        })?;
        Ok(is_cut)
    }
}

/// Fails once it has no room left, or after Ctrl-C.
struct Limited<'a, W> {
    out: W,
    room: usize,
    interrupted: &'a AtomicBool,
    is_cut: &'a mut bool,
}

impl<W: Write> Write for Limited<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut len = bytes.len().min(self.room).min(64 << 10);
        // A character is never split.
        len += bytes[len..].iter().take(3).take_while(|&&byte| byte & 0xC0 == 0x80).count();
        if self.room == 0 || self.interrupted.load(Ordering::Relaxed) {
            *self.is_cut = true;
            return Err(io::Error::other("the output was cut short"));
        }
        self.room = self.room.saturating_sub(len);
        self.out.write_all(&bytes[..len]).map(|()| len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
