//! The figures of a run, and the details of its failures.

use std::collections::BTreeMap;

use crate::runner::{Judged, Verdict};

/// How many characters of a query or a result are shown.
const SHOWN: usize = 1500;

/// The reasons for skipping with their counts, then `qt3 pass=P fail=F skip=S`.
pub fn summary(results: &[Judged<'_>]) -> String {
    let (mut pass, mut fail) = (0, 0);
    let mut skips: BTreeMap<&str, usize> = BTreeMap::new();
    for (_, verdict) in results {
        match verdict {
            Verdict::Pass => pass += 1,
            Verdict::Fail(_) | Verdict::Crash(_) => fail += 1,
            Verdict::Skip(dependency) => *skips.entry(dependency.as_str()).or_default() += 1,
        }
    }
    let mut lines: Vec<String> = skips.iter().map(|(reason, count)| format!("{count:6} need {reason}")).collect();
    lines.push(format!("qt3 pass={pass} fail={fail} skip={}", skips.values().sum::<usize>()));
    lines.join("\n")
}

/// Four lines for each failure: its name, the query, what was expected and what came.
pub fn failures(results: &[Judged<'_>]) -> String {
    let mut report = String::new();
    for (case, verdict) in results {
        let (Verdict::Fail(outcome) | Verdict::Crash(outcome)) = verdict else { continue };
        let query = case.content(&case.test).unwrap_or_else(|reason| reason);
        report += &format!(
            "FAIL {}\n  query: {}\n  expected: {}\n  got: {}\n",
            case.id(),
            one_line(&query.split_ascii_whitespace().collect::<Vec<_>>().join(" ")),
            one_line(&case.assertion.to_string()),
            one_line(outcome),
        );
    }
    report
}

fn one_line(text: &str) -> String {
    let shown = match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    };
    shown.replace('\n', "\\n").replace('\r', "\\r")
}
