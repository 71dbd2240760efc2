//! Which stored values count as numbers.

/// The value of untyped text cast to `xs:double`, or `None` if the cast fails or gives NaN.
///
/// Only digits with an optional minus sign and point are accepted. XPath 1.0 and XQuery read those
/// alike, so one index serves both; `1e3`, `+1` and `INF` are left to the evaluator.
#[inline]
pub fn parse_number(text: &[u8]) -> Option<f64> {
    const EXACT_POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let text = text.trim_ascii();
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let (mut mantissa, mut digits, mut point) = (0u64, 0, None);
    for &byte in unsigned {
        match byte {
            b'0'..=b'9' => {
                mantissa = mantissa.wrapping_mul(10).wrapping_add(u64::from(byte - b'0'));
                digits += 1;
            }
            b'.' if point.is_none() => point = Some(digits),
            _ => return None,
        }
    }
    match digits {
        0 => None,
        // Both operands are exact, so the quotient is correctly rounded.
        1..=15 => {
            let magnitude = mantissa as f64 / EXACT_POWERS[digits - point.unwrap_or(digits)];
            Some(if unsigned.len() < text.len() { -magnitude } else { magnitude })
        }
        _ => std::str::from_utf8(text).ok()?.parse().ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_number;

    #[test]
    fn agrees_with_the_standard_parser() {
        for text in [
            "0",
            "-0",
            "12.",
            ".5",
            "-137.29",
            "0.1",
            "999999999999999",
            "0.30000000000000004",
            "123456789012345678901",
        ] {
            assert_eq!(parse_number(text.as_bytes()).map(f64::to_bits), text.parse().ok().map(f64::to_bits), "{text}");
        }
        assert_eq!(parse_number(b" 7\n"), Some(7.0));
        for text in ["", ".", "-", "1.2.3", "1 2", "NaN", "1e3", "--1"] {
            assert_eq!(parse_number(text.as_bytes()), None, "{text}");
        }
    }
}
