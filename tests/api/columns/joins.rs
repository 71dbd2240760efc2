//! Loops within loops whose work must not grow with the product of their lengths.

use super::{ask, papers, uncached};

const ROWS: usize = 120;

/// No step of the query takes many more rows than there are records.
#[track_caller]
fn is_linear(text: &str) {
    let steps = ask(&uncached(&papers(0, ROWS)), text);
    let widest = steps.0.iter().max_by_key(|step| step.rows).unwrap_or_else(|| panic!("{text} ran by rows"));
    assert!(widest.rows <= 8 * ROWS && steps.with("as single rows, because").is_empty(), "{text}: {:#?}", steps.0);
}

#[test]
fn equality_is_a_join_however_it_is_spelled() {
    for text in [
        "for $a in //paper, $b in //paper where $a/@cites = $b/@id return $a/@id || $b/year",
        "for $a in //paper for $b in //paper[@id eq $a/@cites] return $a/@id || $b/year",
        "let $all := //paper return $all ! (let $id := @id return count($all[@cites = $id]))",
        "for $a in //paper where some $b in //paper satisfies $b/@cites = $a/@id return string($a/@id)",
        "count(//paper[@id = //paper/@cites])",
        "let $all := //paper for $a in $all return count($all[. is $a])",
    ] {
        is_linear(text);
    }
}

#[test]
fn a_cross_product_before_its_link_is_taken_apart() {
    is_linear(
        "for $a in //paper, $b in //paper, $link in //paper[@id = $a/@id][@cites = $b/@id] return $a/@id || $b/@id",
    );
}

#[test]
fn idioms_over_siblings_take_one_pass() {
    for text in [
        "//paper ! count(preceding-sibling::paper)",
        "//paper ! string(following-sibling::paper[1]/@id)",
        "//paper[not(year = preceding-sibling::paper/year)]/@id",
        "//paper[not(year < following-sibling::paper/year)]/@id",
        "//paper[year = max(../paper/year)]/@id",
    ] {
        is_linear(text);
    }
}
