//! A query that is one absolute path, taken a piece at a time and never compiled whole.
//!
//! Few such queries repeat an earlier one, even with other constants, but nearly all their pieces do. A
//! piece is a run of steps, such as `/regions//item`, or one predicate. Each is compiled alone, by the
//! ordinary compiler, so the splitting here decides nothing about a query's meaning: a text that it splits
//! wrongly has a piece that does not compile, and is then compiled whole.

use scrubjay_atomic::{Atomic, AtomicType, Result};
use scrubjay_joins::{Constant, Evaluator, Frontier, Halt, Hit, IntermediateCache, Keys, Matches, PieceHits, Report};
use scrubjay_storage::{PathId, View};
use smallvec::SmallVec;

use crate::compile::{StaticOptions, compile};
use crate::functions::lookup;
use crate::ir::{CompareKind, Compiled, Expr, ExprKind, Outermost, Step};
use crate::lift::{LimitsHost, Parts, Translator};
use crate::node::Source;
use crate::runtime::{Environment, Guard};
use crate::value::{Part, PatternResult, Sequence, damaged};

/// A longer text is compiled whole, under the compiler's limits on size.
const MOST_BYTES: usize = 1024;

/// A run of steps with no predicates, or one predicate with its brackets.
#[derive(Debug)]
pub struct Piece<'t> {
    text: &'t str,
    /// The text up to the constant, or all of it.
    pub template: &'t str,
    /// The literal of a predicate that only compares a relative path with it. Nothing that the compiler,
    /// the lifting or schema matching derives from such a predicate depends on the literal's value. Any
    /// other literal, as in `[2]`, `[count(a) > 2]` or `[contains(a, "")]`, stays part of the template.
    pub constant: Option<Constant>,
    /// Set by the first segment that needs it.
    compiled: Option<Option<Box<Compiled>>>,
}

/// The pieces of a query, if it looks like one absolute path that only leads down.
pub fn split_path(text: &str) -> Option<SmallVec<[Piece<'_>; 8]>> {
    let mut rest = text.trim_matches([' ', '\t', '\r', '\n']);
    if !rest.starts_with('/') || rest.len() > MOST_BYTES {
        return None;
    }
    let mut pieces = SmallVec::new();
    while !rest.is_empty() {
        let is_predicate = rest.starts_with('[');
        let text;
        (text, rest) = rest.split_at(if is_predicate { predicate_len(rest)? } else { steps_len(rest)? });
        let (template, constant) = is_predicate.then(|| split_constant(text)).flatten().unzip();
        pieces.push(Piece { text, template: template.unwrap_or(text), constant, compiled: None });
    }
    Some(pieces)
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.' | b':' | b'*' | b'@' | 0x80..)
}

/// The length of the abbreviated steps that `text` starts with. `.` and other axes are refused, because a
/// predicate after them counts positions in another way.
fn steps_len(text: &str) -> Option<usize> {
    let (bytes, mut len) = (text.as_bytes(), 0);
    while let Some(&byte) = bytes.get(len).filter(|&&byte| byte != b'[') {
        len += match (&bytes[..len], byte) {
            (_, b'/') => 1,
            ([] | [.., b'/'], b'.') | ([.., b':'], b':') | ([], _) => return None,
            (before, b'(') if before.ends_with(b"/text") && bytes.get(len + 1) == Some(&b')') => 2,
            _ if is_name_byte(byte) => 1,
            _ => return None,
        };
    }
    Some(len)
}

fn predicate_len(text: &str) -> Option<usize> {
    let (mut depth, mut quote) = (0, None);
    for (at, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (Some(open), _) => quote = (byte != open).then_some(open),
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'[') => depth += 1,
            (None, b']') if depth == 1 => return Some(at + 1),
            (None, b']') => depth -= 1,
            (None, b'$') => return None,
            (None, _) => {}
        }
    }
    None
}

/// Splits `[path op literal]` before the literal, if that is written plainly.
fn split_constant(predicate: &str) -> Option<(&str, Constant)> {
    let skip = |from: usize, is_skipped: fn(u8) -> bool| {
        from + predicate.as_bytes()[from..].iter().take_while(|&&byte| is_skipped(byte)).count()
    };
    let path_end = skip(1, |byte| is_name_byte(byte) || byte == b'/');
    let operator = skip(path_end, |byte| byte == b' ');
    let operator_end = skip(operator, |byte| matches!(byte, b'=' | b'!' | b'<' | b'>'));
    let (template, literal) = predicate.split_at(skip(operator_end, |byte| byte == b' '));
    let is_comparison = matches!(&predicate[operator..operator_end], "=" | "!=" | "<" | "<=" | ">" | ">=");
    if !is_comparison || template.as_bytes().windows(2).any(|pair| pair == b"::") {
        return None;
    }
    let literal = literal.strip_suffix(']')?;
    let constant = match literal.chars().next()? {
        quote @ ('"' | '\'') => {
            let text = literal[1..].strip_suffix(quote)?;
            let stands_for_itself = |c| c != quote && c != '&' && matches!(c, ' '..='\u{FFFD}' | '\u{10000}'..);
            Constant::Text(text.chars().all(stands_for_itself).then_some(text)?.into())
        }
        _ if literal.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => {
            let kind = if literal.contains('.') { AtomicType::Decimal } else { AtomicType::Integer };
            Constant::Number(Atomic::parse(literal, kind).ok()?.to_f64()?)
        }
        _ => return None,
    };
    Some((template, constant))
}

/// Whether the step's one predicate is a general comparison of a bare relative path with a literal.
fn compares_path_with_literal(step: &Step) -> bool {
    let is_bare_path = |expr: &Expr| match &expr.kind {
        ExprKind::Path(path) => {
            matches!(path.start.kind, ExprKind::ContextItem) && path.steps.iter().all(|it| it.predicates.is_empty())
        }
        kind => matches!(kind, ExprKind::ContextItem),
    };
    matches!(&step.predicates[..], [only] if matches!(&only.test.kind, ExprKind::Compare(compare)
        if compare.kind == CompareKind::General
            && is_bare_path(&compare.operands[0])
            && compare.operands[1].as_atomic().is_some()))
}

impl Piece<'_> {
    /// Matches the piece to the schema, from these paths. `None` if the query must be compiled whole.
    pub fn match_schema(&mut self, keys: Keys<'_>, from: &[PathId], options: &StaticOptions) -> Option<PieceHits> {
        let is_predicate = self.text.starts_with('[');
        let program = self.compiled.get_or_insert_with(|| {
            compile(&[if is_predicate { "/*" } else { "" }, self.text].concat(), options, lookup).ok().map(Box::new)
        });
        let program = program.as_deref().filter(|program| !program.may_come_from_files)?;
        let ExprKind::Path(path) = &program.main.expr.kind else { return None };
        // Only literals count as constants, so nothing of a run's environment gets into the hits.
        let mut translator =
            Translator { evaluate: &mut |_| None, summaries: &program.summaries, opaque: Vec::new(), nesting: 0 };
        let prefix = translator.prefix(&path.steps, false);
        let is_lifted = prefix.covered == path.steps.len() && prefix.unapplied.is_empty();
        match &path.steps[..] {
            _ if !is_lifted || !matches!(path.start.kind, ExprKind::Outermost(Outermost::Root)) => None,
            _ if !is_predicate => PieceHits::of_steps(keys, from, &prefix.steps),
            [only] if self.constant.is_none() || compares_path_with_literal(only) => {
                PieceHits::of_predicates(keys, from, &prefix.steps[0].predicates)
            }
            _ => None,
        }
    }
}

/// The nodes of some keys for each part of the view. `None` if the query must be compiled whole.
pub fn evaluate_keys(
    view: &View,
    keys: impl IntoIterator<Item = Frontier>,
    environment: &Environment<'_>,
    cache: &dyn IntermediateCache,
    report: &mut Report,
) -> Result<Option<Sequence>> {
    let guard = Guard::new(environment.limits.clone());
    guard.check()?;
    let (mut host, mut parts) = (LimitsHost { guard: &guard, environment }, Parts::new());
    for ((index, part), keys) in view.parts().iter().enumerate().zip(keys) {
        // Parts that share a segment have the same matches, and differ only in the documents that they show.
        let earlier = parts.iter().find(|earlier| earlier.source.segment().id() == part.segment.id());
        let found = earlier.map(|earlier| Ok(earlier.matches.clone())).unwrap_or_else(|| {
            let mut evaluator = Evaluator::new(&part.segment, Some(cache), &mut host, report);
            let hits = keys.into_iter().map(|key| Ok(Hit { nodes: evaluator.evaluate(&key)?, key }));
            hits.collect::<Result<_, _>>().map(|hits| Matches { hits })
        });
        let matches = match found {
            Ok(matches) => matches,
            Err(Halt::Damaged(error)) => return Err(damaged(error)),
            Err(Halt::Abandoned) => return guard.check().map(|()| None),
        };
        parts.push(Part::new(Source::of_part(part.segment.clone(), index), matches, Some(&part.deleted))?);
    }
    Ok(Sequence::of_pattern_result(PatternResult::new(parts)))
}
