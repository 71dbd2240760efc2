//! XPath 1.0 compatibility mode.

use scrubjay_query::{Environment, StaticOptions};

use crate::{check_with, database};

#[test]
fn operands_convert_as_in_xpath_1() {
    let view = database(&["<l xmlns:p='urn:p'><n>9</n><n>10</n><n>n/a</n></l>"]);
    let environment = Environment { view: Some(&view), ..Default::default() };
    let cases = [
        ("count(//n[. > 9])", "1", "!FORG0001"),
        ("string(//n)", "9", "!XPTY0004"),
        ("//n + 1", "10", "!XPTY0004"),
        ("//n[1] < //n[2]", "true", "false"),
        ("sum(//n)", "NaN", "!FORG0001"),
        ("substring(12345, '2', 2)", "23", "!XPTY0004"),
        ("concat(1 div 0, ' ', 1000 * 10000, ' ', -0 * 1)", "Infinity 10000000 0", "!FOAR0001"),
        ("//none = false()", "true", "false"),
        ("1 < 2 < 3", "true", "!XPST0003"),
        ("string(/l/namespace::p)", "urn:p", "!XPST0003"),
        ("count(//n/namespace::*/..)", "3", "!XPST0003"),
    ];
    for (query, compatible, strict) in cases {
        check_with(&StaticOptions { xpath1: true, ..Default::default() }, &environment, &[(query, compatible)]);
        check_with(&StaticOptions::default(), &environment, &[(query, strict)]);
    }
}

#[test]
fn a_boolean_is_compared_with_an_empty_side_in_every_turn_of_a_loop() {
    let view = database(&["<r><p/><p/><p/><s/></r>"]);
    check_with(
        &StaticOptions { xpath1: true, ..Default::default() },
        &Environment { view: Some(&view), ..Default::default() },
        &[
            ("for $p in //p return count(//s[boolean(@x) = $p/@y])", "1 1 1"),
            ("for $p in //p return count(//s[@x = boolean($p/@y)])", "1 1 1"),
            ("for $p in //p return count(//s[@x < not($p/@y)])", "1 1 1"),
        ],
    );
}
