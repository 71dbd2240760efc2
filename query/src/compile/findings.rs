//! Lowers score variables, `ft:mark` and `ft:kwic`.
//!
//! No value carries a score or a hit. Instead the compiler works out which searches have selected an
//! expression's items, and repeats them for each item. The expression itself thus runs as it always does,
//! by joins, columns and the cache, and a score cannot depend on which of those found the item.

use scrubjay_atomic::{Atomic, AtomicType, Result, ns};
use scrubjay_syntax::ast;

use super::error;
use super::scope::Lowerer;
use crate::analysis::{focus_use, free_variables, is_boolean};
use crate::ir::{
    Axis, Cast, CastTarget, Clause, Effects, Expr, ExprKind, Findings, FindingsForm, FullText, Path, Predicate, Slot,
    Span, Step,
};
use crate::runtime::with_stack;
use crate::types::NodeTest;

const DEFAULT_MARK: &str = "mark";
const DEFAULT_CONTEXT_WORDS: usize = 5;
/// A chain of variables that each use the one before twice would double the searches at every link.
const MAX_SEARCHES: usize = 64;

/// The searches that have selected the items of the variables in scope. Each has the item as its focus.
#[derive(Default)]
pub(super) struct VariableSearches(Vec<(Slot, FullText)>);

fn has_own_focus(expr: &Expr) -> bool {
    focus_use(expr) != Effects::NONE
}

fn simple_map(items: Expr, each: Expr) -> Expr {
    let span = items.span;
    ExprKind::SimpleMap(Box::new([items, each])).at(span)
}

/// The searches, with each of `items` as their focus. One whose words depend on that focus is left out.
fn for_each(items: &Expr, mut searches: Vec<FullText>) -> Vec<FullText> {
    searches.retain(|search| !search.operands.iter().any(has_own_focus));
    for search in &mut searches {
        search.searched = simple_map(items.clone(), search.searched.take());
        search.ignored = search.ignored.take().map(|ignored| simple_map(items.clone(), ignored));
    }
    searches
}

fn ancestors_or_self(test: NodeTest, span: Span) -> Expr {
    let step = Step { axis: Axis::AncestorOrSelf, test, predicates: Vec::new() };
    ExprKind::Path(Box::new(Path { start: ExprKind::ContextItem.at(span), steps: vec![step] })).at(span)
}

impl VariableSearches {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Takes in a clause of a FLWOR expression, before which `outer` searches were known.
    pub fn note(&mut self, clause: &Clause, outer: usize) {
        match clause {
            Clause::For { slot, source, .. } | Clause::Let(slot, source) => {
                let searches = self.of_items(source);
                self.0.extend(searches.into_iter().map(|search| (*slot, search)));
            }
            Clause::Where(test) => {
                for mut search in self.of_value(test) {
                    let is_free = !search.operands.iter().chain(&search.ignored).any(has_own_focus);
                    let start = match &mut search.searched.kind {
                        ExprKind::Path(path) => &mut path.start.kind,
                        other => other,
                    };
                    if let (ExprKind::Local(slot), true) = (&*start, is_free) {
                        let slot = *slot;
                        *start = ExprKind::ContextItem;
                        self.0.push((slot, search));
                    }
                }
            }
            // A variable in a search now has the values of a whole group.
            Clause::GroupBy(_) => {
                let is_constant = |search: &FullText| search.operands.iter().all(|it| free_variables(it).is_empty());
                let own = self.0.split_off(outer);
                self.0.extend(own.into_iter().filter(|(_, search)| is_constant(search)));
            }
            Clause::Window(_) | Clause::Count(_) | Clause::OrderBy(_) => {}
        }
    }

    /// The searches that make an expression true or give it items, with the expression's own focus.
    fn of_value(&self, expr: &Expr) -> Vec<FullText> {
        with_stack(|| match &expr.kind {
            ExprKind::ContainsText(search) => vec![(**search).clone()],
            ExprKind::And(parts) | ExprKind::Or(parts) | ExprKind::Sequence(parts) | ExprKind::Union(parts) => {
                parts.iter().flat_map(|part| self.of_value(part)).collect()
            }
            ExprKind::Exists(inner) => self.of_value(inner),
            ExprKind::Slash(pair) | ExprKind::SimpleMap(pair) if is_boolean(&pair[1]) => {
                for_each(&pair[0], self.of_value(&pair[1]))
            }
            _ => for_each(expr, self.of_items(expr)),
        })
    }

    fn of_predicates(&self, predicates: &[Predicate]) -> Vec<FullText> {
        predicates.iter().flat_map(|predicate| self.of_value(&predicate.test)).collect()
    }

    /// The searches that have selected an expression's items, with such an item as their focus.
    fn of_items(&self, expr: &Expr) -> Vec<FullText> {
        let of_all = |parts: &[Expr]| parts.iter().flat_map(|part| self.of_items(part)).collect();
        let mut searches = with_stack(|| match &expr.kind {
            ExprKind::Local(slot) => {
                self.0.iter().filter(|known| known.0 == *slot).map(|known| known.1.clone()).collect()
            }
            ExprKind::Filter(base, predicates) => [self.of_items(base), self.of_predicates(predicates)].concat(),
            ExprKind::Path(path) => self.of_path(path, expr.span),
            ExprKind::Sequence(parts) | ExprKind::Union(parts) => of_all(parts),
            ExprKind::Intersect(pair) => of_all(&**pair),
            ExprKind::If(parts) => of_all(&parts[1..]),
            ExprKind::Except(pair) => self.of_items(&pair[0]),
            ExprKind::Slash(pair) | ExprKind::SimpleMap(pair) => self.of_items(&pair[1]),
            ExprKind::Treat(inner, ..) => self.of_items(inner),
            ExprKind::Flwor(flwor) => self.of_flwor(&flwor.clauses, &flwor.result),
            _ => match expr.as_builtin() {
                Some(("subsequence" | "reverse" | "tail" | "sort" | "outermost" | "innermost", [items, ..])) => {
                    self.of_items(items)
                }
                _ => Vec::new(),
            },
        });
        // Several ways can lead to one search, as in `$hits | $hits[1]`.
        let mut seen = Vec::new();
        searches.retain(|search| {
            let is_new = !seen.contains(&std::sync::Arc::as_ptr(&search.selection));
            seen.push(std::sync::Arc::as_ptr(&search.selection));
            is_new
        });
        searches.truncate(MAX_SEARCHES);
        searches
    }

    /// Those of the last step, and those of the ancestors from which the path has only gone down.
    fn of_path(&self, path: &Path, span: Span) -> Vec<FullText> {
        let mut searches = Vec::new();
        for (index, step) in path.steps.iter().rev().enumerate() {
            let own = self.of_predicates(&step.predicates);
            searches.extend(if index == 0 { own } else { for_each(&ancestors_or_self(step.test.clone(), span), own) });
            if !matches!(
                step.axis,
                Axis::Child | Axis::Attribute | Axis::Descendant | Axis::DescendantOrSelf | Axis::SelfNode
            ) {
                return searches;
            }
        }
        let own = if has_own_focus(&path.start) { Vec::new() } else { self.of_items(&path.start) };
        if !own.is_empty() {
            let starts =
                ExprKind::Intersect(Box::new([ancestors_or_self(NodeTest::default(), span), path.start.clone()]));
            searches.extend(for_each(&starts.at(span), own));
        }
        searches
    }

    /// Those of the result that need none of the expression's own variables.
    fn of_flwor(&self, clauses: &[Clause], result: &Expr) -> Vec<FullText> {
        let (mut inner, mut bound) = (VariableSearches(self.0.clone()), Vec::new());
        for clause in clauses {
            inner.note(clause, self.len());
            clause.for_each_binding(&mut |slot| bound.push(slot));
        }
        let is_closed = |expr: &Expr| free_variables(expr).iter().all(|slot| !bound.contains(slot));
        let mut searches = inner.of_items(result);
        searches
            .retain(|search| search.operands.iter().chain([&search.searched]).chain(&search.ignored).all(is_closed));
        searches
    }
}

fn findings(form: FindingsForm, operands: Vec<Expr>, searches: Vec<FullText>, span: Span) -> Expr {
    ExprKind::Findings(Box::new(Findings { form, operands, searches })).at(span)
}

fn score_if(condition: Expr, score: Expr) -> Expr {
    let span = condition.span;
    ExprKind::If(Box::new([condition, score, Expr::literal(0.0, span)])).at(span)
}

impl Lowerer<'_, '_> {
    /// The value of the score variable of `for`, whose item is in `slot`.
    pub(super) fn score_of_item(&mut self, slot: Slot, source: &Expr, span: Span) -> Expr {
        let item = || ExprKind::Local(slot).at(span);
        if is_boolean(source) {
            let searches = self.variable_searches().of_value(source);
            return score_if(item(), findings(FindingsForm::Score, Vec::new(), searches, span));
        }
        let score = findings(FindingsForm::Score, Vec::new(), self.variable_searches().of_items(source), span);
        score_if(item().wrap(ExprKind::Exists), simple_map(item(), score))
    }

    /// The value of `let score`.
    pub(super) fn score_of(&mut self, value: Expr) -> Expr {
        let score = findings(FindingsForm::Score, Vec::new(), self.variable_searches().of_value(&value), value.span);
        match value.kind {
            // A search that fails scores 0 by itself.
            ExprKind::ContainsText(_) => score,
            _ if is_boolean(&value) => score_if(value, score),
            _ => score_if(value.wrap(ExprKind::Exists), score),
        }
    }

    /// What a call shows, if it is one of `ft:mark` or `ft:kwic`.
    pub(super) fn findings_function(&self, name: &ast::Name<'_>, arity: usize) -> Result<Option<FindingsForm>> {
        let form = match name.local {
            "mark" => FindingsForm::Marks,
            "kwic" => FindingsForm::Concordance,
            _ => return Ok(None),
        };
        match self.statics.namespace_of(name, self.statics.function_namespace())? {
            ns::FULL_TEXT if matches!(arity, 1 | 2) => Ok(Some(form)),
            ns::FULL_TEXT => Err(error(
                "XPST0017",
                format!("the number of arguments of {name} must be 1 or 2, not {arity}"),
                name.span,
            )),
            _ => Ok(None),
        }
    }

    pub(super) fn shown_hits(
        &mut self,
        form: FindingsForm,
        name: &ast::Name<'_>,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let mut arguments = arguments.into_iter();
        let (items, manner) = (arguments.next().unwrap_or_default(), arguments.next());
        let searches = self.variable_searches().of_items(&items);
        if searches.is_empty() {
            let message = format!(
                "the argument of {name} must be selected by a search, as in {name}(//p[. contains text \"word\"])"
            );
            return Err(error("XPTY0004", message, name.span));
        }
        let manner = match form {
            FindingsForm::Marks => {
                let operand = manner.unwrap_or_else(|| Expr::literal(Atomic::string(DEFAULT_MARK), span));
                let (target, statics) = (CastTarget::Atomic(AtomicType::QName), self.statics.clone());
                ExprKind::Cast(Box::new(Cast { operand, target, allows_empty: false, statics })).at(span)
            }
            _ => manner.unwrap_or_else(|| Expr::literal(DEFAULT_CONTEXT_WORDS, span)),
        };
        // The second argument has the caller's focus, and not each item's.
        let slot = self.new_slot();
        let operands = vec![ExprKind::ContextItem.at(span), ExprKind::Local(slot).at(span)];
        let result = simple_map(items, findings(form, operands, searches, span));
        Ok(ExprKind::Flwor(Box::new(crate::ir::Flwor { clauses: vec![Clause::Let(slot, manner)], result })).at(span))
    }
}
