//! The Unicode Collation Algorithm with the parameters of its W3C URI, on top of ICU4X.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{Collator, CollatorBorrowed, CollatorPreferences};
use icu_locale_core::Locale;

const BASE_URI: &str = "http://www.w3.org/2013/collation/UCA";

pub struct Uca {
    uri: String,
    collator: CollatorBorrowed<'static>,
    /// The same collation at primary strength, which tells a search when to give up.
    primary: CollatorBorrowed<'static>,
    numeric: bool,
}

#[derive(Default)]
struct Settings {
    locale: Option<Locale>,
    options: CollatorOptions,
    case_first: Option<CollationCaseFirst>,
    numeric: bool,
    blanked: bool,
    backwards: bool,
    strict: bool,
}

impl Settings {
    /// Applies one `keyword=value`, or gives `None` if it is not supported.
    fn apply(&mut self, parameter: &str) -> Option<()> {
        let options = &mut self.options;
        match parameter.split_once('=')? {
            ("fallback", value @ ("yes" | "no")) => self.strict = value == "no",
            ("lang", value) => self.locale = Some(value.parse().ok()?),
            ("strength", "primary" | "1") => options.strength = Some(Strength::Primary),
            ("strength", "secondary" | "2") => options.strength = Some(Strength::Secondary),
            ("strength", "tertiary" | "3") => options.strength = Some(Strength::Tertiary),
            ("strength", "quaternary" | "4") => options.strength = Some(Strength::Quaternary),
            ("strength", "identical" | "5") => options.strength = Some(Strength::Identical),
            ("maxVariable", "space") => options.max_variable = Some(MaxVariable::Space),
            ("maxVariable", "punct") => options.max_variable = Some(MaxVariable::Punctuation),
            ("maxVariable", "symbol") => options.max_variable = Some(MaxVariable::Symbol),
            ("maxVariable", "currency") => options.max_variable = Some(MaxVariable::Currency),
            ("alternate", "non-ignorable") => options.alternate_handling = Some(AlternateHandling::NonIgnorable),
            ("alternate", value @ ("shifted" | "blanked")) => {
                options.alternate_handling = Some(AlternateHandling::Shifted);
                self.blanked = value == "blanked";
            }
            ("caseLevel", "yes") => options.case_level = Some(CaseLevel::On),
            ("caseLevel", "no") => options.case_level = Some(CaseLevel::Off),
            ("caseFirst", "upper") => self.case_first = Some(CollationCaseFirst::Upper),
            ("caseFirst", "lower") => self.case_first = Some(CollationCaseFirst::Lower),
            ("numeric", value @ ("yes" | "no")) => self.numeric = value == "yes",
            ("backwards", value @ ("yes" | "no")) => self.backwards = value == "yes",
            // ICU4X always normalizes, which both values allow.
            ("normalization", "yes" | "no") => {}
            _ => return None,
        }
        Some(())
    }
}

impl Uca {
    pub(super) fn from_uri(uri: &str) -> Option<Uca> {
        let query = uri.strip_prefix(BASE_URI)?;
        let parameters = if query.is_empty() { query } else { query.strip_prefix('?')? };
        let mut settings = Settings::default();
        let mut all_supported = true;
        for parameter in parameters.split(';').filter(|parameter| !parameter.is_empty()) {
            all_supported &= settings.apply(parameter).is_some();
        }
        if settings.backwards {
            // ICU4X compares accents backwards only for Canadian French, which is otherwise
            // the root order. So it can stand in for just the languages that use the root order.
            let language = settings.locale.as_ref().map_or("und", |locale| locale.id.language.as_str());
            if matches!(language, "und" | "en" | "fr" | "de" | "it" | "nl" | "pt") {
                settings.locale = "fr-CA".parse().ok();
            } else {
                all_supported = false;
            }
        }
        if settings.strict && !all_supported {
            return None;
        }
        let mut preferences = settings.locale.as_ref().map(CollatorPreferences::from).unwrap_or_default();
        preferences.case_first = settings.case_first;
        preferences.numeric_ordering = settings.numeric.then_some(CollationNumericOrdering::True);
        let mut options = settings.options;
        // Blanked characters are shifted ones whose fourth level is never looked at.
        if settings.blanked && options.strength == Some(Strength::Quaternary) {
            options.strength = Some(Strength::Tertiary);
        }
        let collator = Collator::try_new(preferences, options).ok()?;
        options.strength = Some(Strength::Primary);
        options.case_level = Some(CaseLevel::Off);
        let primary = Collator::try_new(preferences, options).ok()?;
        Some(Uca { uri: uri.to_owned(), collator, primary, numeric: settings.numeric })
    }

    pub(super) fn uri(&self) -> &str {
        &self.uri
    }

    pub(super) fn compare(&self, left: &str, right: &str) -> Ordering {
        self.collator.compare(left, right)
    }

    pub(super) fn key(&self, text: &str) -> Vec<u8> {
        let mut key: Vec<u8> = Vec::new();
        let Ok(()) = self.collator.write_sort_key_to(text, &mut key);
        key
    }

    pub(super) fn find(&self, text: &str, part: &str) -> Option<Range<usize>> {
        if self.is_ignorable(part) {
            return Some(0..0);
        }
        let units = self.units(text);
        (0..units.len()).find_map(|first| self.match_start(text, &units[first..], part))
    }

    pub(super) fn starts_with(&self, text: &str, part: &str) -> bool {
        self.is_ignorable(part) || self.match_start(text, &self.units(text), part).is_some()
    }

    pub(super) fn ends_with(&self, text: &str, part: &str) -> bool {
        self.is_ignorable(part) || self.units(text).iter().any(|unit| self.compare(&text[unit.start..], part).is_eq())
    }

    fn is_ignorable(&self, text: &str) -> bool {
        self.compare(text, "").is_eq()
    }

    /// The pieces of `text` at which a match can start or end: the characters that the
    /// collation does not ignore, and whole numbers if it compares those by value.
    fn units(&self, text: &str) -> Vec<Range<usize>> {
        let mut units: Vec<Range<usize>> = Vec::new();
        let mut after_digit = false;
        for (start, c) in text.char_indices() {
            let end = start + c.len_utf8();
            let is_digit = self.numeric && c.is_numeric();
            match units.last_mut() {
                Some(number) if is_digit && after_digit => number.end = end,
                _ if self.is_ignorable(&text[start..end]) => {}
                _ => units.push(start..end),
            }
            after_digit = is_digit;
        }
        units
    }

    /// The shortest match of `part` that starts with the first of `units`.
    fn match_start(&self, text: &str, units: &[Range<usize>], part: &str) -> Option<Range<usize>> {
        // U+FFFF sorts after everything, so this brackets all that starts like the candidate.
        let can_grow_into_part = |candidate: &str| {
            self.primary.compare(candidate, part).is_le()
                && self.primary.compare(&format!("{candidate}\u{FFFF}"), part).is_ge()
        };
        let start = units.first()?.start;
        // A candidate that ends inside a contraction looks wrong until the contraction is complete.
        const LONGEST_CONTRACTION: usize = 3;
        let mut misses = 0;
        for unit in units {
            let candidate = &text[start..unit.end];
            if self.compare(candidate, part).is_eq() {
                return Some(start..unit.end);
            }
            misses = if can_grow_into_part(candidate) { 0 } else { misses + 1 };
            if misses == LONGEST_CONTRACTION {
                break;
            }
        }
        None
    }
}

impl fmt::Debug for Uca {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.uri)
    }
}
