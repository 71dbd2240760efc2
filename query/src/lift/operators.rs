//! Union, intersection and difference on the results of patterns, without listing their nodes.

use scrubjay_atomic::Result;

use super::{Part, Parts, PatternResult, start};
use crate::value::Sequence;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Union,
    Intersect,
    Except,
}

/// A set operator's result on the keys and sets of its operands, if some operand has those.
pub(crate) fn combined(operands: &[Sequence], operator: Operator) -> Result<Option<Sequence>> {
    let has_keys = |operand: &Sequence| operand.as_pattern_result().is_some();
    let is_stored = |operand: &Sequence| operand.is_empty() || has_keys(operand) || start::lone_node(operand).is_some();
    if !operands.iter().any(has_keys) || !operands.iter().all(is_stored) {
        return Ok(None);
    }
    let mut parts = Parts::new();
    for (index, operand) in operands.iter().enumerate() {
        let others: Parts =
            start::with_parts(operand, |parts| Ok(Some(parts.iter().copied().cloned().collect())))?.unwrap_or_default();
        let same_source = |a: &Part, b: &Part| std::sync::Arc::ptr_eq(&a.source, &b.source);
        // Nodes bound from another run lie in the same segment under another `Source`. Pairing parts by their source
        // would miss those, so the caller compares node by node.
        if parts
            .iter()
            .any(|own| others.iter().any(|other| !same_source(own, other) && own.source.rank() == other.source.rank()))
        {
            return Ok(None);
        }
        let mut next = Parts::new();
        for own in &parts {
            let Some(other) = others.iter().find(|other| same_source(own, other)) else {
                next.extend((operator != Operator::Intersect).then(|| own.clone()));
                continue;
            };
            let matches = match operator {
                Operator::Union => own.matches.union(&other.matches, own.source.segment()),
                _ => own.matches.filter_by(&other.matches, operator == Operator::Intersect, own.source.segment()),
            };
            next.push(Part::new(own.source.clone(), matches, own.deleted().or(other.deleted()))?);
        }
        if index == 0 || operator == Operator::Union {
            next.extend(others.into_iter().filter(|other| !parts.iter().any(|own| same_source(own, other))));
            next.sort_by_key(|part| part.source.rank());
        }
        parts = next;
    }
    Ok(Sequence::of_pattern_result(PatternResult::new(parts)))
}
