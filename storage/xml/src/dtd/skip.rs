//! Finds the end of a DOCTYPE without checking it, so that even a broken one can be skipped.

use crate::cursor::Cursor;
use crate::error::{Fault, Parsed};

pub(super) fn skip_doctype(cursor: &mut Cursor<'_>) -> Parsed<()> {
    let start = cursor.at;
    let unclosed = || Fault::truncated(start, "this DOCTYPE is never closed");
    loop {
        match cursor.peek().ok_or_else(unclosed)? {
            b'"' | b'\'' => _ = cursor.quoted()?,
            b'>' => return cursor.expect(">"),
            b'[' => break,
            _ => cursor.at += 1,
        }
    }
    // Only the literals of entities and notations may hold '<'. Elsewhere it shows a lost quote.
    let mut literals_hold_markup = false;
    loop {
        let at = cursor.at;
        match cursor.peek().ok_or_else(unclosed)? {
            b'<' if cursor.eat("<!--") => _ = cursor.until("-->", "comment", at)?,
            b'<' if cursor.eat("<?") => _ = cursor.until("?>", "processing instruction", at)?,
            b'<' => {
                cursor.at += 1;
                literals_hold_markup = cursor.eat("!ENTITY") || cursor.eat("!NOTATION");
            }
            b'"' | b'\'' if literals_hold_markup => _ = cursor.quoted()?,
            quote @ (b'"' | b'\'') => {
                let inside = &cursor.rest()[1..];
                let length = memchr::memchr2(quote, b'<', inside).ok_or_else(unclosed)?;
                cursor.at += if inside[length] == quote { length + 2 } else { 1 };
            }
            b']' => {
                cursor.at += 1;
                cursor.skip_space();
                if cursor.eat(">") {
                    return Ok(());
                }
            }
            _ => cursor.at += 1,
        }
    }
}
