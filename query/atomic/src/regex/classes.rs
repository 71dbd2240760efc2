//! The sets of characters that a regular expression can name.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use unicode_blocks::{UnicodeBlock, find_unicode_block};

use super::case_variants;
use crate::text;

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn range(low: char, high: char, ignore_case: bool) -> ClassUnicode {
    let variants = ignore_case.then(|| case_variants::of(low..=high)).into_iter().flatten();
    ClassUnicode::new(variants.map(|c| ClassUnicodeRange::new(c, c)).chain([ClassUnicodeRange::new(low, high)]))
}

pub(super) fn contains(set: &ClassUnicode, c: char) -> bool {
    let ranges = set.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
}

fn listed(characters: &str) -> ClassUnicode {
    ClassUnicode::new(characters.chars().map(|c| ClassUnicodeRange::new(c, c)))
}

pub(super) fn dot(dot_all: bool) -> ClassUnicode {
    let mut set = listed(if dot_all { "" } else { "\n\r" });
    set.negate();
    set
}

/// A class in the syntax of `regex-syntax`, which has the Unicode tables.
fn from_tables(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(set)) => Some(set),
        HirKind::Literal(only) => Some(listed(std::str::from_utf8(&only.0).ok()?)),
        _ => None,
    }
}

/// The colon and the characters that `accept` allows in a name without one.
fn name_characters(accept: fn(char) -> bool) -> ClassUnicode {
    let mut ranges = vec![ClassUnicodeRange::new(':', ':')];
    for c in ('\0'..='\u{FFFF}').filter(|c| accept(*c)) {
        match ranges.last_mut() {
            Some(last) if u32::from(last.end()) + 1 == u32::from(c) => *last = ClassUnicodeRange::new(last.start(), c),
            _ => ranges.push(ClassUnicodeRange::new(c, c)),
        }
    }
    ranges.push(ClassUnicodeRange::new('\u{10000}', '\u{EFFFF}'));
    ClassUnicode::new(ranges)
}

/// The set of `\s`, `\i`, `\c`, `\d` or `\w`.
pub(super) fn shorthand(letter: char) -> Option<ClassUnicode> {
    static NAME_START: LazyLock<ClassUnicode> = LazyLock::new(|| name_characters(text::is_name_start));
    static NAME: LazyLock<ClassUnicode> = LazyLock::new(|| name_characters(text::is_name_char));
    match letter {
        's' => Some(listed(" \t\n\r")),
        'i' => Some(ClassUnicode::clone(&NAME_START)),
        'c' => Some(ClassUnicode::clone(&NAME)),
        'd' => property("Nd"),
        // Everything but punctuation, separators and "other" characters.
        'w' => from_tables(r"[\p{gc=L}\p{gc=M}\p{gc=N}\p{gc=S}]"),
        _ => None,
    }
}

/// The set of `\p{name}`.
pub(super) fn property(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(block_name) => block(block_name),
        None if CATEGORIES.split(' ').any(|category| category == name) => from_tables(&format!(r"\p{{gc={name}}}")),
        None => None,
    }
}

fn block(name: &str) -> Option<ClassUnicode> {
    static BLOCKS: LazyLock<Vec<UnicodeBlock>> = LazyLock::new(|| {
        // Every block starts at a multiple of 16.
        let mut blocks: Vec<UnicodeBlock> = ('\0'..=char::MAX).step_by(16).filter_map(find_unicode_block).collect();
        blocks.dedup_by_key(|block| block.start());
        blocks
    });
    // XSD 1.0 took its names from Unicode 3.1, and they remain valid.
    let names: &[&str] = match name {
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(ClassUnicode::empty()),
        "Greek" => &["GreekandCoptic"],
        "CombiningMarksforSymbols" => &["CombiningDiacriticalMarksforSymbols"],
        "PrivateUse" => &["PrivateUseArea", "SupplementaryPrivateUseArea-A", "SupplementaryPrivateUseArea-B"],
        _ => &[name],
    };
    let set = ClassUnicode::new(
        BLOCKS.iter().filter(|block| names.contains(&block.name().replace(' ', "").as_str())).filter_map(|block| {
            Some(ClassUnicodeRange::new(char::from_u32(block.start())?, char::from_u32(block.end())?))
        }),
    );
    (!set.ranges().is_empty()).then_some(set)
}
