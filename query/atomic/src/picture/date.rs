//! The pictures of `fn:format-dateTime`, `fn:format-date` and `fn:format-time`.

use super::digits::{DigitPattern, has_digit};
use super::integer::{Case, Numbering};
use super::{Language, timezone};
use crate::datetime::{civil_date, first_day_of_year};
use crate::error::quote;
use crate::{AtomicType, DateTime, Error, QName, Result, text};

/// The calendars that the specification names. Only AD and ISO are supported.
const CALENDARS: &str = "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";
/// The greatest minimum width of a component.
const MAX_WIDTH: usize = 1000;

/// The optional arguments of the functions. An empty string asks for the default.
#[derive(Clone, Copy, Debug, Default)]
pub struct DateOptions<'a> {
    pub language: &'a str,
    pub calendar: Option<&'a QName>,
    /// An IANA timezone to show the value in, such as `Europe/Paris`.
    pub place: &'a str,
}

/// Formats a value of type `kind`. `check_length` sees the result grow and can stop it.
pub fn format_date(
    value: &DateTime,
    kind: AtomicType,
    picture: &str,
    options: &DateOptions<'_>,
    check_length: &dyn Fn(usize) -> Result<()>,
) -> Result<String> {
    let invalid = |rule: &str| Error::new("FOFD1340", format!("the picture {} is not valid: {rule}", quote(picture)));
    let mut result = String::new();
    let language = Language::from_tag(options.language).unwrap_or_else(|| {
        result.push_str("[Language: en]");
        Language::English
    });
    let is_iso = options.calendar.is_some_and(|name| name.is("", "ISO"));
    if let Some(name) = options.calendar.filter(|name| !is_iso && !name.is("", "AD")) {
        if name.namespace().is_empty() && !CALENDARS.split(' ').any(|known| known == name.local()) {
            return Err(Error::new("FOFD1340", format!("there is no calendar \"{name}\"")));
        }
        result.push_str("[Calendar: AD]");
    }
    let value = match value.timezone.and_then(|_| timezone::in_zone(options.place, value, kind)) {
        Some((offset, _)) => value.adjust(kind, Some(offset))?,
        None => *value,
    };
    let subject = Subject { value, kind, language, is_iso, place: options.place };

    let mut rest = picture;
    while let Some(bracket) = rest.find(['[', ']']) {
        result.push_str(&rest[..bracket]);
        rest = &rest[bracket..];
        if rest.starts_with("[[") || rest.starts_with("]]") {
            result.push_str(&rest[..1]);
            rest = &rest[2..];
            continue;
        }
        let inside = rest.strip_prefix('[').and_then(|inside| inside.split_once(']'));
        let (inside, after) = inside.ok_or_else(|| invalid("a bracket that is meant literally must be doubled"))?;
        let compact: String = text::tokens(inside).collect();
        let marker = Marker::parse(&compact).map_err(invalid)?;
        subject.check_available(marker.component)?;
        result.push_str(&subject.component(&marker).map_err(invalid)?);
        check_length(result.len())?;
        rest = after;
    }
    Ok(result + rest)
}

/// What stands between brackets: `component presentation? modifier? ("," min ("-" max)?)?`.
struct Marker<'a> {
    component: char,
    presentation: &'a str,
    modifier: Option<char>,
    has_width: bool,
    min_width: usize,
    max_width: Option<usize>,
}

/// The error of these functions is the rule that the picture breaks.
type Checked<T> = Result<T, &'static str>;

fn parse_width(width: &str) -> Checked<Option<usize>> {
    match width.parse::<usize>() {
        _ if width == "*" => Ok(None),
        Ok(count @ 1..) if text::is_digits(width) => Ok(Some(count)),
        _ => Err("a width must be a positive number or '*'"),
    }
}

impl<'a> Marker<'a> {
    fn parse(marker: &'a str) -> Checked<Marker<'a>> {
        let component = marker
            .chars()
            .next()
            .filter(|c| "YMDdFWwHhPmsfZzCE".contains(*c))
            .ok_or("it names an unknown component")?;
        let (modifiers, width) =
            marker[1..].rsplit_once(',').map_or((&marker[1..], None), |(front, width)| (front, Some(width)));
        let (min, max) = width.map_or(("*", "*"), |width| width.split_once('-').unwrap_or((width, "*")));
        let (min_width, max_width) = (parse_width(min)?.unwrap_or(1), parse_width(max)?);
        if min_width > max_width.unwrap_or(MAX_WIDTH).min(MAX_WIDTH) {
            return Err("a minimum width is above the maximum");
        }
        let presentation =
            modifiers.strip_suffix(['a', 't', 'c', 'o']).filter(|_| modifiers != "a").unwrap_or(modifiers);
        let modifier = modifiers[presentation.len()..].chars().next();
        Ok(Marker { component, presentation, modifier, has_width: width.is_some(), min_width, max_width })
    }

    /// The case of the name that is asked for, if a name is.
    fn name_case(&self) -> Option<Case> {
        match self.presentation {
            "n" => Some(Case::Lower),
            "N" => Some(Case::Upper),
            "Nn" => Some(Case::Title),
            _ => None,
        }
    }

    /// The pattern of digits that is asked for, or `default`.
    fn digits_or(&self, default: &'a str) -> &'a str {
        if has_digit(self.presentation) { self.presentation } else { default }
    }

    fn pad(&self, text: &str) -> String {
        format!("{text:width$}", width = self.min_width)
    }

    fn name(&self, name: &str) -> String {
        let cased = self.name_case().unwrap_or(Case::Lower).apply(name);
        match self.max_width {
            // Three letters are the usual abbreviation, where the widths allow them.
            Some(max) if cased.chars().count() > max => cased.chars().take(self.min_width.max(3).min(max)).collect(),
            _ => self.pad(&cased),
        }
    }
}

/// The value that is being formatted, with its conventions.
struct Subject<'a> {
    value: DateTime,
    kind: AtomicType,
    language: Language,
    is_iso: bool,
    place: &'a str,
}

impl Subject<'_> {
    fn check_available(&self, component: char) -> Result<()> {
        let missing = match self.kind {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if missing.contains(component) {
            return Err(Error::new(
                "FOFD1350",
                format!("a value of type {} has no component [{component}]", self.kind),
            ));
        }
        Ok(())
    }

    fn component(&self, marker: &Marker<'_>) -> Checked<String> {
        let value = &self.value;
        // 1970 began on a Thursday. A week belongs to the year and month that its Thursday is in.
        let weekday = (value.days() + 3).rem_euclid(7) + 1;
        let thursday = value.days() + 4 - weekday;
        let number = match marker.component {
            'M' if marker.name_case().is_some() => return Ok(marker.name(self.language.month(value.month))),
            'F' if Numbering::parse(marker.presentation)?.is_none() => {
                return Ok(marker.name(self.language.weekday(weekday as u8)));
            }
            'P' => return Ok(marker.name(if value.hour < 12 { "am" } else { "pm" })),
            'C' => return Ok(marker.name(if self.is_iso { "ISO" } else { "AD" })),
            'E' if self.is_iso => return Ok(marker.name(if value.year < 0 { "-" } else { "" })),
            'E' => return Ok(marker.name(self.language.era(value.year > 0))),
            'f' => return self.fraction(marker),
            'Z' | 'z' => return self.timezone(marker),
            'Y' => i64::from(value.year).abs(),
            'M' => i64::from(value.month),
            'D' => i64::from(value.day),
            'd' => value.day_of_year(),
            'F' => weekday,
            'W' => (thursday - first_day_of_year(civil_date(thursday).0)) / 7 + 1,
            'w' => i64::from(civil_date(thursday).2 - 1) / 7 + 1,
            'H' => i64::from(value.hour),
            'h' => i64::from((value.hour + 11) % 12 + 1),
            'm' => i64::from(value.minute),
            _ => i64::from(value.second),
        };
        self.number(number, marker)
    }

    fn number(&self, mut number: i64, marker: &Marker<'_>) -> Checked<String> {
        let default_digits = if matches!(marker.component, 'm' | 's') { 2 } else { 1 };
        let mut numbering =
            Numbering::parse(marker.presentation)?.unwrap_or_else(|| Numbering::decimal(default_digits));
        let mut max_digits = marker.max_width;
        if let Numbering::Digits(pattern) = &mut numbering {
            max_digits = max_digits.or((pattern.places > 1).then_some(pattern.places.max(marker.min_width)));
            pattern.mandatory = pattern.mandatory.max(marker.min_width);
        }
        // Only a year loses digits to fit.
        if let ('Y', Some(digits @ ..=18)) = (marker.component, max_digits) {
            number %= 10i64.pow(digits as u32);
        }
        let ordinal = (marker.modifier == Some('o')).then_some("");
        Ok(marker.pad(&numbering.format(&number.to_string(), ordinal, self.language)))
    }

    /// The fraction of the second, cut off rather than rounded.
    fn fraction(&self, marker: &Marker<'_>) -> Checked<String> {
        let mut pattern = DigitPattern::parse_token(marker.digits_or("1").chars())?;
        let max_digits = if marker.has_width || pattern.places == 1 { marker.max_width } else { Some(pattern.places) };
        pattern.mandatory = pattern.mandatory.max(marker.min_width);
        let mut digits = format!("{:09}", self.value.nanos);
        digits.truncate(max_digits.unwrap_or(usize::MAX).max(pattern.mandatory));
        Ok(pattern.format_fraction(&digits))
    }

    fn timezone(&self, marker: &Marker<'_>) -> Checked<String> {
        let pattern = DigitPattern::parse_token(marker.digits_or("01:01").chars().rev())?;
        let is_military = marker.presentation == "Z";
        let Some(offset) = self.value.timezone else {
            return Ok(String::from(if is_military { "J" } else { "" }));
        };
        let special = if is_military {
            timezone::letter(offset).map(String::from)
        } else if let Some(case) = marker.name_case() {
            timezone::name(&self.value, self.kind, self.place).map(|name| case.apply(&name))
        } else {
            (offset == 0 && marker.modifier == Some('t')).then(|| String::from("Z"))
        };
        let prefix = if marker.component == 'z' { "GMT" } else { "" };
        Ok(special.unwrap_or_else(|| format!("{prefix}{}", timezone::numeric(offset, &pattern))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn format(picture: &str, options: &DateOptions<'_>) -> Result<String> {
        let value = DateTime::parse("2005-01-02T15:04:05.067+05:30", AtomicType::DateTime)?;
        format_date(&value, AtomicType::DateTime, picture, options, &|_| Ok(()))
    }

    #[test]
    fn writes_each_component() {
        for (picture, expected) in [
            ("[[[Y]-[M01]-[D]]]", "[2005-01-2]"),
            ("[FNn,*-3] [D1o] [MN] [Y01] [YI]", "Sun 2nd JANUARY 05 MMV"),
            ("[W] [w] [d] [F1] [EN]", "53 5 2 7 AD"),
            ("[h]:[m]:[s] [PN]", "3:04:05 PM"),
            ("[f] [f01] [f,4] [f,*-1]", "067 06 0670 0"),
            ("[Z] [Z0] [z0000] [ZZ] [ZN]", "+05:30 +5:30 GMT+0530 +05:30 IST"),
        ] {
            assert_eq!(format(picture, &DateOptions::default()).unwrap(), expected);
        }
        for bad in ["[", "]", "[]", "[x]", "[Y,0]", "[Y,3-2]", "[Y0#]", "[f#0]"] {
            assert!(format(bad, &DateOptions::default()).unwrap_err().is("FOFD1340"), "{bad}");
        }
    }

    #[test]
    fn follows_language_and_place() {
        let options = DateOptions { language: "de", calendar: None, place: "Europe/Berlin" };
        assert_eq!(format("[FNn], [D1o] [MNn], [H]:[m] [ZN]", &options).unwrap(), "Sonntag, 2. Januar, 10:34 CET");
        let unknown = DateOptions { language: "xx", ..options };
        assert_eq!(format("[MNn]", &unknown).unwrap(), "[Language: en]January");
    }
}
