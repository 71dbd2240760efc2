//! Terms and their relatives.

use foldhash::{HashMap, HashSet};
use scrubjay_storage::words::Folding;

use crate::Bounds;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ThesaurusEntry {
    pub term: String,
    /// Such as `NT`, for a narrower term.
    pub relationship: String,
    pub related: String,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Thesaurus(pub Vec<ThesaurusEntry>);

impl Thesaurus {
    /// The terms that lie so many steps from `phrase`, along one relationship or along any. The phrase
    /// itself lies at none. A term that several ways lead to counts at each of their lengths.
    pub fn expand<'a>(
        &'a self,
        phrase: &'a str,
        relationship: Option<&str>,
        levels: Bounds,
        folding: Folding,
    ) -> Vec<&'a str> {
        let mut relatives: HashMap<Vec<String>, Vec<&str>> = HashMap::default();
        for entry in &self.0 {
            if relationship.is_none_or(|wanted| wanted.eq_ignore_ascii_case(&entry.relationship)) {
                relatives.entry(folding.words(&entry.term)).or_default().push(&entry.related);
            }
        }
        let (mut found, mut level, mut seen) = (Vec::new(), vec![phrase], HashSet::default());
        // A way with more steps than there are entries only goes round a cycle.
        for depth in 0..=levels.most.min(self.0.len() as i64) {
            // Below the least level a term must be followed again each time that it is reached.
            if depth <= levels.least {
                seen.clear();
            }
            level.retain(|term| seen.insert(*term));
            if depth >= levels.least {
                found.extend(&level);
            }
            level = level.iter().filter_map(|term| relatives.get(&folding.words(term))).flatten().copied().collect();
        }
        found
    }
}
