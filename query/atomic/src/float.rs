//! The lexical forms of `xs:float` and `xs:double`.

use std::fmt;
use std::str::FromStr;

use crate::text;

/// Casts text to a double without allocating. Whitespace around the number is ignored.
#[inline]
pub fn parse_double(text: &str) -> Option<f64> {
    parse(text)
}

#[inline]
pub(crate) fn parse<F: FromStr>(text: &str) -> Option<F> {
    let text = text::trim(text);
    // Rust's grammar is that of XSD, but for more ways to spell infinity and NaN.
    let ends_as_number = matches!(text.as_bytes().last(), Some(b'0'..=b'9' | b'.'));
    if ends_as_number || matches!(text, "INF" | "+INF" | "-INF" | "NaN") { text.parse().ok() } else { None }
}

/// Writes the shortest form that reads back as `value`, with an exponent unless `plain`.
pub(crate) fn write<F>(f: &mut fmt::Formatter<'_>, value: F, plain: bool) -> fmt::Result
where
    F: Copy + Into<f64> + fmt::Display + fmt::UpperExp,
{
    let wide: f64 = value.into();
    if wide.is_nan() {
        f.write_str("NaN")
    } else if wide.is_infinite() {
        f.write_str(if wide > 0.0 { "INF" } else { "-INF" })
    } else if plain || wide == 0.0 {
        write!(f, "{value}")
    } else {
        let scientific = format!("{value:E}");
        if scientific.contains('.') { f.write_str(&scientific) } else { f.write_str(&scientific.replace('E', ".0E")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Atomic;

    #[test]
    fn reads_only_the_schema_forms() {
        assert_eq!(parse_double(" -.5e1\n"), Some(-5.0));
        assert_eq!(parse_double("5."), Some(5.0));
        assert_eq!(parse_double("+INF"), Some(f64::INFINITY));
        for bad in ["", ".", "inf", "nan", "-NaN", "Infinity", "1e", "1 2", "0x1", "1_0"] {
            assert_eq!(parse_double(bad), None, "{bad}");
        }
    }

    #[test]
    fn writes_the_canonical_form() {
        for (value, text) in
            [(1e6, "1.0E6"), (999999.5, "999999.5"), (1e-6, "0.000001"), (-1.5e-7, "-1.5E-7"), (-0.0, "-0")]
        {
            assert_eq!(Atomic::Double(value).to_string(), text);
        }
        assert_eq!(Atomic::Float(0.1).to_string(), "0.1");
    }
}
