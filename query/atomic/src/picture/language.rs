//! The words for numbers, months and days in each supported language.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Language {
    #[default]
    English,
    German,
}

/// The word at `index` in a list that spaces separate.
fn pick(list: &'static str, index: u64) -> &'static str {
    list.split(' ').nth(index as usize).unwrap_or_default()
}

impl Language {
    pub(super) fn from_tag(tag: &str) -> Option<Language> {
        match tag.split('-').next()?.to_ascii_lowercase().as_str() {
            "" | "en" => Some(Language::English),
            "de" => Some(Language::German),
            _ => None,
        }
    }

    /// The name of a month, from 1.
    pub(crate) fn month(self, month: u8) -> &'static str {
        let names = match self {
            Language::English => {
                "January February March April May June July August September October November December"
            }
            Language::German => "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        };
        pick(names, u64::from(month) - 1)
    }

    /// The name of a day of the week, from 1 for Monday.
    pub(crate) fn weekday(self, day: u8) -> &'static str {
        let names = match self {
            Language::English => "Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
            Language::German => "Montag Dienstag Mittwoch Donnerstag Freitag Samstag Sonntag",
        };
        pick(names, u64::from(day) - 1)
    }

    pub(super) fn era(self, is_common_era: bool) -> &'static str {
        match (self, is_common_era) {
            (Language::English, true) => "AD",
            (Language::English, false) => "BC",
            (Language::German, true) => "n. Chr.",
            (Language::German, false) => "v. Chr.",
        }
    }

    /// What makes a number in ASCII digits ordinal.
    pub(super) fn ordinal_suffix(self, digits: &str) -> &'static str {
        match digits.as_bytes() {
            _ if self == Language::German => ".",
            [.., b'1', _] => "th",
            [.., b'1'] => "st",
            [.., b'2'] => "nd",
            [.., b'3'] => "rd",
            _ => "th",
        }
    }

    /// A number in lower-case words. `ordinal` is the variation that is asked for, and may be empty.
    pub(super) fn words(self, number: u64, ordinal: Option<&str>) -> String {
        match (self, ordinal) {
            (Language::English, None) => english(number),
            (Language::English, Some(_)) => english_ordinal(number),
            (Language::German, None) => german(number, "eins"),
            (Language::German, Some(variation)) => {
                german_ordinal_stem(number) + variation.strip_prefix('-').unwrap_or("e")
            }
        }
    }
}

/// Splits a number of at least 100 at its highest named power of ten: the exponent, the count and the rest.
fn split_at_power(number: u64) -> (u64, u64, u64) {
    let exponent = (number.ilog10() / 3 * 3).max(2);
    let power = 10u64.pow(exponent);
    (u64::from(exponent), number / power, number % power)
}

fn english(number: u64) -> String {
    const SMALL: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen \
                         fifteen sixteen seventeen eighteen nineteen";
    const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
    const POWERS: &str = "hundred thousand million billion trillion quadrillion quintillion";
    let (head, rest) = match number {
        0..20 => return pick(SMALL, number).to_owned(),
        20..100 => (pick(TENS, number / 10 - 2).to_owned(), number % 10),
        _ => {
            let (exponent, count, rest) = split_at_power(number);
            (format!("{} {}", english(count), pick(POWERS, exponent / 3)), rest)
        }
    };
    match rest {
        0 => head,
        1..100 if number > 100 => format!("{head} and {}", english(rest)),
        _ => format!("{head} {}", english(rest)),
    }
}

fn english_ordinal(number: u64) -> String {
    const ENDINGS: [(&str, &str); 7] = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("y", "ieth"),
    ];
    let cardinal = english(number);
    let irregular = ENDINGS.into_iter().find_map(|(from, to)| Some(format!("{}{to}", cardinal.strip_suffix(from)?)));
    irregular.unwrap_or_else(|| format!("{cardinal}th"))
}

/// `one` is the form that a final 1 takes: `eins` when counting, `ein` or `eine` before a noun.
fn german(number: u64, one: &str) -> String {
    const SMALL: &str = "null eins zwei drei vier fünf sechs sieben acht neun zehn elf zwölf dreizehn vierzehn \
                         fünfzehn sechzehn siebzehn achtzehn neunzehn";
    const TENS: &str = "zwanzig dreißig vierzig fünfzig sechzig siebzig achtzig neunzig";
    const POWERS: &str = "hundert tausend million milliarde billion billiarde trillion";
    match number {
        1 => one.to_owned(),
        _ if number < 20 => pick(SMALL, number).to_owned(),
        20..100 if number.is_multiple_of(10) => pick(TENS, number / 10 - 2).to_owned(),
        20..100 => format!("{}und{}", german(number % 10, "ein"), pick(TENS, number / 10 - 2)),
        _ => {
            let (exponent, count, rest) = split_at_power(number);
            let power = pick(POWERS, exponent / 3);
            let tail = if rest == 0 { String::new() } else { german(rest, one) };
            if exponent < 6 {
                return format!("{}{power}{tail}", german(count, "ein"));
            }
            let noun = if count == 1 { power.to_owned() } else { format!("{}en", power.trim_end_matches('e')) };
            format!("{} {noun} {tail}", german(count, "eine")).trim_end().to_owned()
        }
    }
}

fn german_ordinal_stem(number: u64) -> String {
    const ENDINGS: [(&str, &str); 4] = [("eins", "erst"), ("drei", "dritt"), ("sieben", "siebt"), ("acht", "acht")];
    let cardinal = german(number, "eins").replace("eine ", "ein").replace("onen", "on").replace("arden", "arde");
    let cardinal = cardinal.replace(' ', "");
    let irregular = ENDINGS.into_iter().find_map(|(from, to)| Some(format!("{}{to}", cardinal.strip_suffix(from)?)));
    let suffix = if number == 0 || (1..20).contains(&(number % 100)) { "t" } else { "st" };
    irregular.unwrap_or_else(|| format!("{}{suffix}", cardinal.trim_end_matches('e')))
}
