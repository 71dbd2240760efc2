//! Words, as keyword search sees them.

use std::io;

use scrubjay_xml::{Attribute, Binding, Handler, Name};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Scripts written without spaces have no letter runs to go by, so each character is a word.
fn stands_alone(c: char) -> bool {
    matches!(c, '\u{3040}'..='\u{309F}' | '\u{3400}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}' | '\u{20000}'..='\u{3FFFF}')
}

/// Unicode does not decompose a stroke, which readers take for a diacritic all the same.
fn without_stroke(c: char) -> char {
    "ŁłØøĐđĦħŦŧ".chars().zip("LlOoDdHhTt".chars()).find(|pair| pair.0 == c).map_or(c, |pair| pair.1)
}

/// The words of a text: runs of Unicode letters and digits, with their combining marks.
pub fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let (start, first) = rest.char_indices().find(|(_, c)| c.is_alphanumeric())?;
        let alone = stands_alone(first);
        let continues = |c: char| match c.is_ascii() {
            true => !alone && c.is_ascii_alphanumeric(),
            false => is_combining_mark(c) || (!alone && c.is_alphanumeric() && !stands_alone(c)),
        };
        let after_first = start + first.len_utf8();
        let end = rest[after_first..].find(|c| !continues(c)).map_or(rest.len(), |len| after_first + len);
        let word = &rest[start..end];
        rest = &rest[end..];
        Some(word)
    })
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
        buffer.clear();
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
        buffer
    }

    /// The folded words of a text.
    pub fn words(self, text: &str) -> Vec<String> {
        let mut buffer = String::new();
        split(text).map(|word| self.fold(word, &mut buffer).to_owned()).collect()
    }

    /// Whether `text` holds these folded words one after another. No text holds an empty phrase.
    pub fn has_phrase(self, text: &str, phrase: &[impl AsRef<str>]) -> bool {
        let mut buffer = String::new();
        // The lengths of the phrase's prefixes that end at the current word.
        let mut matched: Vec<usize> = Vec::new();
        !phrase.is_empty()
            && split(text).any(|word| {
                let word = self.fold(word, &mut buffer);
                matched.push(0);
                matched.retain_mut(|len| {
                    *len += 1;
                    phrase[*len - 1].as_ref() == word
                });
                matched.first() == Some(&phrase.len())
            })
    }
}

/// Collects a node's text for searching.
///
/// A word runs on through inline markup, which is any element whose parent also has text of its
/// own: `<p>un<b>done</b></p>` holds "undone". Other elements are fields of a record and separate
/// their words: `<n><a>Ada</a><b>Lee</b></n>` holds "Ada" and "Lee". So does an empty element such as
/// `<br/>`, unless it says `break="no"`, as TEI's `lb` may.
#[derive(Debug, Default)]
pub struct SearchableText {
    /// Where the latest element started, while nothing has come in it and it may break a word.
    empty_at: Option<usize>,
    text: String,
    breaks: Vec<usize>,
    /// For the node and each open element: whether it has text, and its children's boundaries.
    outermost: (bool, Vec<usize>),
    open: Vec<(bool, Vec<usize>)>,
}

impl SearchableText {
    fn current(&mut self) -> &mut (bool, Vec<usize>) {
        self.open.last_mut().unwrap_or(&mut self.outermost)
    }

    fn mark_boundary(&mut self) {
        let at = self.text.len();
        self.current().1.push(at);
    }

    fn close(&mut self, (has_text, boundaries): (bool, Vec<usize>)) {
        if !has_text {
            self.breaks.extend(boundaries);
        }
    }

    /// The text, with a space wherever markup separates words.
    pub fn finish(mut self) -> String {
        let outermost = std::mem::take(&mut self.outermost);
        self.close(outermost);
        self.breaks.sort_unstable();
        self.breaks.dedup();
        let mut spaced = String::with_capacity(self.text.len() + self.breaks.len());
        let mut done = 0;
        for &at in &self.breaks {
            spaced.extend([&self.text[done..at], " "]);
            done = at;
        }
        spaced + &self.text[done..]
    }
}

impl Handler for SearchableText {
    fn start_element(&mut self, _: Name<'_>, _: &[Binding<'_>], attributes: &[Attribute<'_>]) -> io::Result<()> {
        let joins = attributes.iter().any(|attribute| (attribute.name.local, attribute.value) == ("break", "no"));
        self.empty_at = (!joins).then_some(self.text.len());
        self.mark_boundary();
        self.open.push(Default::default());
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.breaks.extend(self.empty_at.take().filter(|&at| at == self.text.len()));
        let element = self.open.pop().unwrap_or_default();
        self.close(element);
        self.mark_boundary();
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.current().0 |= !text.trim_ascii().is_empty();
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
    fn finds_a_phrase_after_a_false_start() {
        assert!(Folding::default().has_phrase("a a A, b", &["a", "a", "b"]));
        assert!(!Folding::default().has_phrase("a b a", &["a", "a"]));
    }

    #[test]
    fn words_span_inline_markup_but_not_fields() {
        let segment = Segment::from_xml(
            "d",
            "<r><p>un<b>done</b></p><n><a>Ada</a><b>Lee</b></n><l>one<br/>t<lb break='no'/>wo</l></r>",
        )
        .unwrap();
        let text = segment.searchable_text(segment.document(0));
        assert_eq!(Folding::default().words(&text), ["undone", "ada", "lee", "one", "two"]);
    }
}
