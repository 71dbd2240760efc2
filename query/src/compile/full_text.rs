//! Lowers `contains text`.

use std::sync::Arc;

use scrubjay_atomic::Result;
use scrubjay_syntax::ast::{self, FtFilter, FtSelection, Span};

use super::error;
use super::match_options::DeclaredOptions;
use super::names::XQUERY_NAMESPACE;
use super::scope::Lowerer;
use crate::ir::{Expr, FullText, Selection};
use crate::runtime::with_stack;

/// Each positional filter nests a selection one level deeper, which the parser's limit does not count.
const MAX_FILTERS: usize = 256;

/// One search, as it is being lowered.
struct SearchLowerer<'s, 'l, 'a> {
    lowerer: &'s mut Lowerer<'l, 'a>,
    span: Span,
    operands: Vec<Expr>,
    filters: usize,
}

impl Lowerer<'_, '_> {
    pub(super) fn full_text(&mut self, search: &ast::ContainsText<'_>) -> Result<FullText> {
        self.linker.has_searches = true;
        let (searched, options) = (self.expr(&search.searched)?, &self.module.match_options);
        let mut inner = SearchLowerer { lowerer: self, span: search.searched.span, operands: Vec::new(), filters: 0 };
        let selection = Arc::new(inner.selection(&search.selection, options)?);
        let operands = inner.operands;
        let ignored = search.ignored.as_ref().map(|ignored| self.expr(ignored)).transpose()?;
        Ok(FullText { searched, selection, operands, ignored })
    }
}

impl SearchLowerer<'_, '_, '_> {
    fn operand(&mut self, expr: &ast::Expr<'_>) -> Result<usize> {
        self.operands.push(self.lowerer.expr(expr)?);
        Ok(self.operands.len() - 1)
    }

    fn all(&mut self, operands: &[FtSelection<'_>], options: &DeclaredOptions) -> Result<Vec<Selection>> {
        operands.iter().map(|operand| self.selection(operand, options)).collect()
    }

    fn boxed(&mut self, operand: &FtSelection<'_>, options: &DeclaredOptions) -> Result<Box<Selection>> {
        self.selection(operand, options).map(Box::new)
    }

    fn selection(&mut self, selection: &FtSelection<'_>, options: &DeclaredOptions) -> Result<Selection> {
        with_stack(|| self.lower(selection, options))
    }

    fn lower(&mut self, selection: &FtSelection<'_>, options: &DeclaredOptions) -> Result<Selection> {
        Ok(match selection {
            FtSelection::Words(strings, mode) => {
                Selection::Words { strings: self.operand(strings)?, mode: *mode, options: options.resolved()? }
            }
            FtSelection::Times(words, range) => {
                Selection::Times(self.boxed(words, options)?, range.try_map(|bound| self.operand(bound))?)
            }
            FtSelection::Or(operands) => Selection::Or(self.all(operands, options)?),
            FtSelection::And(operands) => Selection::And(self.all(operands, options)?),
            // `a not in b not in c` is `a not in (b ftor c)`.
            FtSelection::NotIn(operands) => {
                let first = self.selection(&operands[0], options)?;
                Selection::NotIn(Box::new([first, Selection::Or(self.all(&operands[1..], options)?)]))
            }
            FtSelection::Not(operand) => Selection::Not(self.boxed(operand, options)?),
            FtSelection::Using(inner, own) => {
                let options = self.lowerer.linker.match_options(options, own, &self.lowerer.statics)?;
                self.selection(inner, &options)?
            }
            FtSelection::Weighted(inner, weight) => {
                Selection::Weighted(self.boxed(inner, options)?, self.operand(weight)?)
            }
            FtSelection::Filtered(inner, filters) => {
                self.filters += filters.len();
                if self.filters > MAX_FILTERS {
                    return Err(error(
                        "XPDY0130",
                        format!("a search has more than {MAX_FILTERS} positional filters"),
                        self.span,
                    ));
                }
                // The standard applies `ordered` first, and the others from left to right.
                let (ordered, others): (Vec<_>, Vec<_>) =
                    filters.iter().partition(|it| matches!(it, FtFilter::Ordered));
                let mut selection = self.selection(inner, options)?;
                for filter in ordered.into_iter().chain(others) {
                    selection =
                        Selection::Filtered(Box::new(selection), filter.try_map(|number| self.operand(number))?);
                }
                selection
            }
            FtSelection::Extension(pragmas, inner) => {
                for pragma in pragmas {
                    self.lowerer.statics.namespace_of(&pragma.name, XQUERY_NAMESPACE)?;
                }
                let span = pragmas.first().map_or(self.span, |pragma| pragma.name.span);
                let empty = || error("XQST0079", "no pragma is recognized, and there is no selection", span);
                self.selection(inner.as_deref().ok_or_else(empty)?, options)?
            }
        })
    }
}
