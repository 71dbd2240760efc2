//! The numbering sequences of `fn:format-integer`, which the date pictures use too.

use num_traits::Signed;

use super::Language;
use super::digits::{DigitPattern, has_digit};
use crate::error::quote;
use crate::{BigInt, Error, Result};

#[derive(Clone, Copy)]
pub(super) enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    pub(super) fn apply(self, words: &str) -> String {
        match self {
            Case::Lower => words.to_lowercase(),
            Case::Upper => words.to_uppercase(),
            Case::Title => {
                let capitalize = |word: &str| {
                    let (first, rest) = word.split_at(word.chars().next().map_or(0, char::len_utf8));
                    if word == "and" { word.to_owned() } else { first.to_uppercase() + rest }
                };
                words.split(' ').map(capitalize).collect::<Vec<String>>().join(" ")
            }
        }
    }
}

pub(super) enum Numbering {
    Digits(DigitPattern),
    /// Counts like the columns of a spreadsheet.
    Letters(&'static str, Case),
    Roman(Case),
    Words(Case),
    /// One character for each number, from this one for 1 up to the limit.
    Symbols(char, u32),
    Kanji,
}

const LATIN: &str = "abcdefghijklmnopqrstuvwxyz";
const GREEK: &str = "αβγδεζηθικλμνξοπρστυφχψω";

impl Numbering {
    /// The sequence of a format token, or `None` for an unknown one. The error is the rule that it breaks.
    pub(super) fn parse(token: &str) -> Result<Option<Numbering>, &'static str> {
        Ok(Some(match token {
            "a" => Numbering::Letters(LATIN, Case::Lower),
            "A" => Numbering::Letters(LATIN, Case::Upper),
            "\u{3B1}" => Numbering::Letters(GREEK, Case::Lower),
            "\u{391}" => Numbering::Letters(GREEK, Case::Upper),
            "i" => Numbering::Roman(Case::Lower),
            "I" => Numbering::Roman(Case::Upper),
            "w" => Numbering::Words(Case::Lower),
            "W" => Numbering::Words(Case::Upper),
            "Ww" => Numbering::Words(Case::Title),
            "①" => Numbering::Symbols('①', 20),
            "⑴" => Numbering::Symbols('⑴', 20),
            "⒈" => Numbering::Symbols('⒈', 20),
            "一" => Numbering::Kanji,
            _ if has_digit(token) => Numbering::Digits(DigitPattern::parse_token(token.chars().rev())?),
            _ => return Ok(None),
        }))
    }

    pub(super) fn decimal(digits: usize) -> Numbering {
        Numbering::Digits(DigitPattern::plain('0', digits))
    }

    /// Writes a number that is given in ASCII digits, which are kept if the sequence does not reach it.
    /// `ordinal` is the variation that is asked for, such as `-er`, and may be empty.
    pub(super) fn format(&self, digits: &str, ordinal: Option<&str>, language: Language) -> String {
        let with_suffix = |number: String| number + ordinal.map_or("", |_| language.ordinal_suffix(digits));
        let written = match (self, digits.parse::<u64>()) {
            (Numbering::Digits(pattern), _) => Some(with_suffix(pattern.format(digits))),
            (Numbering::Words(case), Ok(number)) => Some(case.apply(&language.words(number, ordinal))),
            (Numbering::Letters(alphabet, case), Ok(number @ 1..)) => Some(case.apply(&letters(number, alphabet))),
            (Numbering::Roman(case), Ok(number @ 1..=9999)) => Some(case.apply(&roman(number))),
            (Numbering::Symbols(one, limit), Ok(number @ 1..)) if number <= u64::from(*limit) => {
                char::from_u32(u32::from(*one) + number as u32 - 1).map(String::from)
            }
            (Numbering::Kanji, Ok(number)) => Some(kanji(number)),
            _ => None,
        };
        written.unwrap_or_else(|| with_suffix(digits.to_owned()))
    }
}

fn letters(mut number: u64, alphabet: &str) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    let base = alphabet.len() as u64;
    let mut result = String::new();
    while number > 0 {
        result.insert(0, alphabet[((number - 1) % base) as usize]);
        number = (number - 1) / base;
    }
    result
}

fn roman(mut number: u64) -> String {
    const VALUES: [u64; 13] = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut result = String::new();
    for (value, numeral) in VALUES.into_iter().zip("m cm d cd c xc l xl x ix v iv i".split(' ')) {
        result.push_str(&numeral.repeat((number / value) as usize));
        number %= value;
    }
    result
}

fn kanji(number: u64) -> String {
    const DIGITS: [char; 10] = ['〇', '一', '二', '三', '四', '五', '六', '七', '八', '九'];
    const POWERS: [(u32, char); 7] = [(16, '京'), (12, '兆'), (8, '億'), (4, '万'), (3, '千'), (2, '百'), (1, '十')];
    let Some((exponent, sign)) = POWERS.into_iter().find(|(exponent, _)| number >= 10u64.pow(*exponent)) else {
        return DIGITS[number as usize].to_string();
    };
    let (count, rest) = (number / 10u64.pow(exponent), number % 10u64.pow(exponent));
    let head = if count == 1 && exponent < 4 { String::new() } else { kanji(count) };
    let tail = if rest == 0 { String::new() } else { kanji(rest) };
    format!("{head}{sign}{tail}")
}

/// Reads `([co] ("(" .+ ")")?)? [at]?`, and gives the variation if the number is to be ordinal.
fn parse_modifier(modifier: &str) -> Result<Option<&str>, &'static str> {
    const RULE: &str = "its modifier is not of the form o(-e)t";
    let kind = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let variation = match kind {
        "" | "c" | "o" => "",
        _ => {
            let inner = kind.strip_prefix(['c', 'o']).and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')'));
            inner.filter(|inner| !inner.is_empty()).ok_or(RULE)?
        }
    };
    Ok(kind.starts_with('o').then_some(variation))
}

/// `fn:format-integer`. Words are in English unless `language` asks for German.
pub fn format_integer(value: &BigInt, picture: &str, language: &str) -> Result<String> {
    let invalid = |rule: &str| Error::new("FODF1310", format!("the picture {} is not valid: {rule}", quote(picture)));
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    if token.is_empty() {
        return Err(invalid("it has no format token"));
    }
    let ordinal = parse_modifier(modifier).map_err(invalid)?;
    let numbering = Numbering::parse(token).map_err(invalid)?.unwrap_or_else(|| Numbering::decimal(1));
    let written =
        numbering.format(&value.magnitude().to_string(), ordinal, Language::from_tag(language).unwrap_or_default());
    Ok(if value.is_negative() { format!("-{written}") } else { written })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_each_sequence() {
        for (value, picture, language, expected) in [
            (-7, "001", "", "-007"),
            (1234567, "#,##0", "", "1,234,567"),
            (1234567, "#-#,##0", "", "123-4,567"),
            (42, "٠٠٠", "", "٠٤٢"),
            (112, "1;o", "", "112th"),
            (28, "A", "", "AB"),
            (1994, "I", "", "MCMXCIV"),
            (0, "i", "", "0"),
            (12025, "一", "", "一万二千二十五"),
            (2_000_105, "w", "", "two million one hundred and five"),
            (120, "Ww;o", "xx", "One Hundred and Twentieth"),
            (1_001_021, "w", "de", "eine million eintausendeinundzwanzig"),
            (103, "Ww;o(-er)", "de-AT", "Einhundertdritter"),
        ] {
            assert_eq!(format_integer(&BigInt::from(value), picture, language).unwrap(), expected);
        }
        for bad in ["", "0#", ",0", "0,", "0,,0", "0a0", "0٠", "1;x", "1;o("] {
            assert!(format_integer(&BigInt::from(1), bad, "").unwrap_err().is("FODF1310"), "{bad}");
        }
    }
}
