//! Words, as keyword search sees them.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::sync::LazyLock;

use scrubjay_xml::{Attribute, Binding, Handler, Name};
use unicode_normalization::UnicodeNormalization;
pub use unicode_normalization::char::is_combining_mark;

/// Scripts written without spaces have no letter runs to go by, so each character is a word.
pub fn stands_alone(c: char) -> bool {
    matches!(c, '\u{3040}'..='\u{309F}' | '\u{3400}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}' | '\u{20000}'..='\u{3FFFF}')
}

/// Unicode does not decompose a stroke, which readers take for a diacritic all the same.
fn without_stroke(c: char) -> char {
    "ŁłØøĐđĦħŦŧ".chars().zip("LlOoDdHhTt".chars()).find(|pair| pair.0 == c).map_or(c, |pair| pair.1)
}

/// The first word that starts at or after `from`: a run of Unicode letters and digits, with their combining marks.
#[inline]
fn next_word(text: &str, from: usize) -> Option<Range<usize>> {
    let (bytes, mut start) = (text.as_bytes(), from);
    let mut end = loop {
        start += bytes.get(start..)?.iter().position(|&byte| IS_LETTER_OR_WIDE[usize::from(byte)])?;
        if bytes[start].is_ascii() {
            break start + 1;
        }
        let first = text.get(start..)?.chars().next()?;
        let after = start + first.len_utf8();
        if stands_alone(first) && first.is_alphanumeric() {
            return Some(start..text[after..].find(|c| !is_combining_mark(c)).map_or(text.len(), |len| after + len));
        }
        if is_latin_letter(first) || first.is_alphanumeric() {
            break after;
        }
        start = after;
    };
    while let Some(&byte) = bytes.get(end).filter(|&&byte| IS_LETTER_OR_WIDE[usize::from(byte)]) {
        if byte.is_ascii() {
            end += 1;
            continue;
        }
        match text[end..].chars().next() {
            Some(c) if is_latin_letter(c) || is_combining_mark(c) || (c.is_alphanumeric() && !stands_alone(c)) => {
                end += c.len_utf8();
            }
            _ => break,
        }
    }
    Some(start..end)
}

/// For each byte, whether it is an ASCII letter or digit, or part of a character beyond ASCII.
static IS_LETTER_OR_WIDE: [bool; 256] = {
    let (mut table, mut byte) = ([true; 256], 0);
    while byte < 128 {
        table[byte] = (byte as u8).is_ascii_alphanumeric();
        byte += 1;
    }
    table
};

/// Spares the commonest letters beyond ASCII a search of Unicode's tables.
#[inline]
fn is_latin_letter(c: char) -> bool {
    matches!(c, 'À'..='ʯ') && c != '×' && c != '÷'
}

/// Where the words of a text are. No word runs across one of the `breaks`, which are ascending offsets.
#[inline]
pub fn word_ranges<'a>(text: &'a str, breaks: &'a [usize]) -> impl Iterator<Item = Range<usize>> + 'a {
    let (mut ends, mut piece, mut at) = (breaks.iter().copied().chain([text.len()]), "", 0);
    std::iter::from_fn(move || {
        loop {
            if let Some(word) = next_word(piece, at) {
                at = word.end;
                return Some(word);
            }
            at = piece.len();
            piece = text.get(..ends.next()?).unwrap_or(piece);
        }
    })
}

/// The words of a text with no markup.
pub fn split(text: &str) -> impl Iterator<Item = &str> {
    word_ranges(text, &[]).map(|word| &text[word])
}

/// Which differences between words count. By default neither does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Folding {
    pub case_sensitive: bool,
    pub diacritics_sensitive: bool,
}

impl Folding {
    /// The form in which words are compared, written to `buffer` if it differs from `word`.
    pub fn fold<'a>(self, word: &'a str, buffer: &'a mut String) -> &'a str {
        if word.bytes().all(|byte| byte.is_ascii() && (self.case_sensitive || !byte.is_ascii_uppercase())) {
            return word;
        }
        /// The default folding of each character up to the end of Cyrillic. None of them keeps a mark, so a word of
        /// them folds character by character.
        static FOLDED: LazyLock<Vec<String>> = LazyLock::new(|| {
            let fold = |c: char| {
                let mut folded = String::new();
                Folding::default().append(c.encode_utf8(&mut [0; 4]), &mut folded);
                folded
            };
            ('\0'..'\u{530}').map(fold).collect()
        });
        buffer.clear();
        if self != Folding::default() {
            self.append(word, buffer);
            return buffer;
        }
        for (at, c) in word.char_indices() {
            if c.is_ascii() {
                buffer.push(c.to_ascii_lowercase());
            } else if let Some(folded) = FOLDED.get(c as usize) {
                buffer.push_str(folded);
            } else {
                self.append(&word[at..], buffer);
                break;
            }
        }
        buffer
    }

    fn append(self, word: &str, buffer: &mut String) {
        // The marks of Indic scripts and kana are vowels and voicing, which are no diacritics.
        let is_diacritic =
            |c: char| is_combining_mark(c) && !matches!(c, '\u{900}'..='\u{109F}' | '\u{3099}' | '\u{309A}');
        for c in word.nfd().filter(|&c| self.diacritics_sensitive || !is_diacritic(c)) {
            let c = if self.diacritics_sensitive { c } else { without_stroke(c) };
            if self.case_sensitive {
                buffer.push(c);
            } else {
                // Going through upper case joins ß with ss and ς with σ.
                buffer.extend(c.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase));
            }
        }
    }

    /// The folded words of a text.
    pub fn words(self, text: &str) -> Vec<String> {
        let mut buffer = String::new();
        split(text).map(|word| self.fold(word, &mut buffer).to_owned()).collect()
    }
}

/// A node's string value, and where its markup divides it. The offsets ascend.
#[derive(Debug, Default)]
pub struct Searchable<'a> {
    pub text: Cow<'a, str>,
    /// Where markup separates words.
    pub breaks: Vec<usize>,
    /// Where markup separates paragraphs.
    pub paragraphs: Vec<usize>,
}

impl<'a> Searchable<'a> {
    /// A text with no markup.
    pub fn plain(text: impl Into<Cow<'a, str>>) -> Searchable<'a> {
        Searchable { text: text.into(), ..Searchable::default() }
    }

    pub fn words(&self) -> impl Iterator<Item = Range<usize>> {
        word_ranges(&self.text, &self.breaks)
    }
}

/// Collects a node's text for searching.
///
/// A word runs on through inline markup, which is any element whose parent also has text of its
/// own: `<p>un<b>done</b></p>` holds "undone". Other elements are fields of a record and separate
/// their words: `<n><a>Ada</a><b>Lee</b></n>` holds "Ada" and "Lee". So does an empty element such as
/// `<br/>`, unless it says `break="no"`, as TEI's `lb` may.
///
/// Each field is a paragraph, and so is each `p` or `para`. TEI's lines, pages, words and sentences
/// (`l`, `lb`, `pb`, `w`, `pc`, `s`) are not.
#[derive(Debug, Default)]
pub struct SearchableText {
    /// Where the latest element started, while nothing has come in it and it may break a word.
    empty_at: Option<usize>,
    text: String,
    breaks: Vec<usize>,
    paragraphs: Vec<usize>,
    outermost: OpenNode,
    open: Vec<OpenNode>,
}

#[derive(Debug, Default)]
struct OpenNode {
    has_text: bool,
    /// `None` if that depends on whether it is a field.
    is_paragraph: Option<bool>,
    /// Where each child element starts and ends, and whether it is a paragraph if it is a field.
    boundaries: Vec<(usize, bool)>,
}

impl SearchableText {
    fn current(&mut self) -> &mut OpenNode {
        self.open.last_mut().unwrap_or(&mut self.outermost)
    }

    fn mark_boundary(&mut self, is_paragraph: Option<bool>) {
        let at = self.text.len();
        self.current().boundaries.push((at, is_paragraph.is_none()));
        self.paragraphs.extend((is_paragraph == Some(true)).then_some(at));
    }

    fn close(&mut self, node: OpenNode) {
        for (at, is_paragraph) in node.boundaries.into_iter().filter(|_| !node.has_text) {
            self.breaks.push(at);
            self.paragraphs.extend(is_paragraph.then_some(at));
        }
    }

    pub fn finish(mut self) -> Searchable<'static> {
        let outermost = std::mem::take(&mut self.outermost);
        self.close(outermost);
        for offsets in [&mut self.breaks, &mut self.paragraphs] {
            offsets.sort_unstable();
            offsets.dedup();
        }
        Searchable { text: self.text.into(), breaks: self.breaks, paragraphs: self.paragraphs }
    }
}

impl Handler for SearchableText {
    fn start_element(&mut self, name: Name<'_>, _: &[Binding<'_>], attributes: &[Attribute<'_>]) -> io::Result<()> {
        let joins = attributes.iter().any(|attribute| (attribute.name.local, attribute.value) == ("break", "no"));
        self.empty_at = (!joins).then_some(self.text.len());
        let is_paragraph = match name.local {
            "p" | "para" => Some(true),
            "l" | "w" | "pc" | "s" | "lb" | "pb" => Some(false),
            _ => None,
        };
        self.mark_boundary(is_paragraph);
        self.open.push(OpenNode { is_paragraph, ..OpenNode::default() });
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.breaks.extend(self.empty_at.take().filter(|&at| at == self.text.len()));
        let element = self.open.pop().unwrap_or_default();
        self.mark_boundary(element.is_paragraph);
        self.close(element);
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.current().has_text |= !text.trim_ascii().is_empty();
        self.text.push_str(text);
        Ok(())
    }

    fn comment(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &str, _: &str) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Segment;

    #[test]
    fn folds_case_and_diacritics() {
        assert_eq!(
            Folding::default().words("Café, STRAßE; ΟΔΌΣ Łódź x2 東京"),
            ["cafe", "strasse", "οδοσ", "lodz", "x2", "東", "京"]
        );
        let exact = Folding { case_sensitive: true, diacritics_sensitive: true };
        assert_eq!(exact.words("Café"), exact.words("Cafe\u{301}"));
        assert_ne!(exact.words("Café"), exact.words("Cafe"));
    }

    #[test]
    fn the_quick_test_for_latin_letters_agrees_with_unicode() {
        assert!(('\0'..'\u{400}').filter(|&c| is_latin_letter(c)).all(char::is_alphanumeric));
    }

    #[test]
    fn words_span_inline_markup_but_not_fields() {
        let segment = Segment::from_xml(
            "d",
            "<r><p>un<b>done</b></p><n><a>Ada</a><b>Lee</b></n><l>one<br/>t<lb break='no'/>wo</l></r>",
        )
        .unwrap();
        let text = segment.searchable_text(segment.document(0));
        let words: Vec<_> = text.words().map(|word| &text.text[word]).collect();
        assert_eq!(words, ["undone", "Ada", "Lee", "one", "two"]);
    }
}
