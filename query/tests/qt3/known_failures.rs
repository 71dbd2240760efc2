//! The list of cases that are known to fail. The runner can shorten it but never adds to it.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;

use crate::catalog::read_text;
use crate::runner::{Judged, Verdict};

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

    /// Removes the cases that ran and no longer fail, from the file too.
    pub fn shrink(&mut self, results: &[Judged<'_>]) {
        let mended: HashSet<String> = results
            .iter()
            .filter(|(_, verdict)| matches!(verdict, Verdict::Pass | Verdict::Skip(_)))
            .map(|(case, _)| case.id())
            .collect();
        self.lines.retain(|line| !mended.contains(id_of(line)));
        fs::write(&self.file, self.lines.join("\n") + "\n").expect("cannot write the known failures");
    }

    /// Where the results depart from the list. A listed case that was not in the run is no matter.
    pub fn complaints(&self, results: &[Judged<'_>]) -> Vec<String> {
        let listed: HashSet<&str> = self.lines.iter().map(|line| id_of(line)).collect();
        let mut complaints = Vec::new();
        for (case, verdict) in results {
            let id = case.id();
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
