//! The list of cases that are known to fail. The runner can shorten it but never adds to it.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;

use crate::catalog::read_text;
use crate::runner::Verdict;

pub struct KnownFailures {
    file: PathBuf,
    lines: Vec<String>,
}

/// The `set/case` of a line, without its comment.
fn id_of(line: &str) -> &str {
    line.split_once('#').map_or(line, |(id, _)| id).trim()
}

impl KnownFailures {
    pub fn read(file: PathBuf) -> KnownFailures {
        let lines = read_text(&file).unwrap().lines().map(str::to_owned).collect();
        KnownFailures { file, lines }
    }

    /// Fails unless the verdicts, each with the id of its case, agree with the list.
    pub fn require(mut self, results: &[(String, &Verdict)]) {
        if crate::is_set("QT3_SHRINK") {
            self.shrink(results);
        }
        let complaints = self.complaints(results);
        let shown = complaints[..complaints.len().min(40)].join("\n");
        assert!(complaints.is_empty(), "{} departures from {}:\n{shown}", complaints.len(), self.file.display());
    }

    /// Removes the cases that ran and no longer fail, from the file too.
    fn shrink(&mut self, results: &[(String, &Verdict)]) {
        let mended: HashSet<String> = results
            .iter()
            .filter(|(_, verdict)| matches!(verdict, Verdict::Pass | Verdict::Skip(_)))
            .map(|(id, _)| id.clone())
            .collect();
        self.lines.retain(|line| !mended.contains(id_of(line)));
        fs::write(&self.file, self.lines.join("\n") + "\n").expect("cannot write the known failures");
    }

    /// Where the results depart from the list. A listed case that was not in the run is no matter.
    fn complaints(&self, results: &[(String, &Verdict)]) -> Vec<String> {
        let listed: HashSet<&str> = self.lines.iter().map(|line| id_of(line)).collect();
        let mut complaints = Vec::new();
        for (id, verdict) in results {
            match (verdict, listed.contains(id.as_str())) {
                (Verdict::Crash(cause), _) => complaints.insert(0, format!("{id} crashed: {cause}")),
                (Verdict::Fail(_), false) => complaints.push(format!("{id} fails (QT3_VERBOSE=1 shows how)")),
                (Verdict::Pass | Verdict::Skip(_), true) => {
                    complaints.push(format!("{id} no longer fails (QT3_SHRINK=1 removes it)"));
                }
                _ => {}
            }
        }
        complaints
    }
}
