//! Lowers FLWOR expressions and quantifiers.

use scrubjay_atomic::{Collation, Result};
use scrubjay_syntax::ast;

use super::error;
use super::scope::Lowerer;
use crate::ir::{Clause, Expr, ExprKind, Flwor, GroupKey, OrderKey, Slot, Span, Window, WindowCondition};
use crate::types::{ItemType, Occurrence, SequenceType};

impl Lowerer<'_, '_> {
    pub(super) fn flwor(&mut self, flwor: &ast::Flwor<'_>) -> Result<ExprKind> {
        let mark = self.mark();
        let known_searches = self.variable_searches().len();
        let mut clauses = Vec::with_capacity(flwor.clauses.len());
        for clause in &flwor.clauses {
            let first_new = clauses.len();
            match clause {
                ast::Clause::For(clause) => {
                    let ast::For { variable, position, score, source, allowing_empty } = &**clause;
                    let own = self.mark();
                    self.for_clause(variable, position.as_ref(), source, *allowing_empty, &mut clauses)?;
                    if let (Some(name), Clause::For { slot, source, .. }) = (score, &clauses[first_new]) {
                        let score = self.score_of_item(*slot, source, self.place(name.span));
                        clauses.push(Clause::Let(self.bind_distinct(name, own, "XQST0089")?, score));
                    }
                }
                ast::Clause::Let(variable, value) => {
                    let value = self.expr(value)?;
                    clauses.push(self.let_clause(variable, value)?);
                }
                ast::Clause::LetScore(name, value) => {
                    let value = self.expr(value)?;
                    let score = self.score_of(value);
                    clauses.push(Clause::Let(self.bind(name)?, score));
                }
                ast::Clause::Window(window) => self.window(window, &mut clauses)?,
                ast::Clause::Where(condition) => clauses.push(Clause::Where(self.expr(condition)?)),
                ast::Clause::Count(name) => clauses.push(Clause::Count(self.bind(name)?)),
                ast::Clause::GroupBy(specs) => self.group_by(specs, mark, &mut clauses)?,
                // Every sort is stable.
                ast::Clause::OrderBy { keys, .. } => {
                    clauses.push(Clause::OrderBy(keys.iter().map(|key| self.order_key(key)).collect::<Result<_>>()?));
                }
            }
            if self.linker.has_searches {
                clauses[first_new..].iter().for_each(|clause| self.variable_searches().note(clause, known_searches));
            }
        }
        let result = self.expr(&flwor.result)?;
        self.variable_searches().truncate(known_searches);
        Ok(ExprKind::Flwor(Box::new(Flwor { clauses, result })))
    }

    /// `some` asks whether a satisfying tuple exists, and `every` whether no failing one does.
    pub(super) fn quantified(&mut self, quantified: &ast::Quantified<'_>, span: Span) -> Result<Expr> {
        let mut clauses = Vec::new();
        for (variable, source) in &quantified.bindings {
            self.for_clause(variable, None, source, false, &mut clauses)?;
        }
        let negate_if_every = |expr: Expr| if quantified.every { expr.wrap(ExprKind::Not) } else { expr };
        clauses.push(Clause::Where(negate_if_every(self.expr(&quantified.satisfies)?)));
        let tuples = ExprKind::Flwor(Box::new(Flwor { clauses, result: Expr::literal(true, span) })).at(span);
        Ok(negate_if_every(tuples.wrap(ExprKind::Exists)))
    }

    fn for_clause(
        &mut self,
        variable: &ast::Variable<'_>,
        position: Option<&ast::Name<'_>>,
        source: &ast::Expr<'_>,
        allowing_empty: bool,
        clauses: &mut Vec<Clause>,
    ) -> Result<()> {
        let mut source = self.expr(source)?;
        if let Some(declared) = variable.declared_type.as_ref().filter(|_| !allowing_empty) {
            source = with_items_of(source, self.statics.sequence_type(declared)?);
        }
        let mark = self.mark();
        let slot = self.bind(&variable.name)?;
        let position = position.map(|name| self.bind_distinct(name, mark, "XQST0089")).transpose()?;
        clauses.push(Clause::For { slot, position, allowing_empty, source });
        if allowing_empty { self.check_type(variable, slot, clauses) } else { Ok(()) }
    }

    fn let_clause(&mut self, variable: &ast::Variable<'_>, value: Expr) -> Result<Clause> {
        let value = self.with_declared_type(variable, value)?;
        Ok(Clause::Let(self.bind(&variable.name)?, value))
    }

    fn with_declared_type(&self, variable: &ast::Variable<'_>, value: Expr) -> Result<Expr> {
        let Some(declared) = &variable.declared_type else { return Ok(value) };
        let required = Box::new(self.statics.sequence_type(declared)?);
        Ok(value.wrap(|value| ExprKind::Treat(value, required, "XPTY0004")))
    }

    /// Checks, in a clause of its own, the declared type of a variable that need not be one item.
    fn check_type(&mut self, variable: &ast::Variable<'_>, slot: Slot, clauses: &mut Vec<Clause>) -> Result<()> {
        if variable.declared_type.is_some() {
            let checked =
                self.with_declared_type(variable, ExprKind::Local(slot).at(self.place(variable.name.span)))?;
            clauses.push(Clause::Let(self.new_slot(), checked));
        }
        Ok(())
    }

    fn window(&mut self, window: &ast::Window<'_>, clauses: &mut Vec<Clause>) -> Result<()> {
        let source = self.expr(&window.source)?;
        let mark = self.mark();
        let start = self.window_condition(&window.start, mark)?;
        let end = window.end.as_ref().map(|end| self.window_condition(end, mark)).transpose()?;
        let slot = self.bind_distinct(&window.variable.name, mark, "XQST0103")?;
        let (sliding, only_end) = (window.sliding, window.only_end);
        clauses.push(Clause::Window(Box::new(Window { slot, sliding, only_end, source, start, end })));
        self.check_type(&window.variable, slot, clauses)
    }

    fn window_condition(&mut self, condition: &ast::WindowCondition<'_>, mark: usize) -> Result<WindowCondition> {
        let mut bind = |name: &Option<ast::Name<'_>>| {
            name.as_ref().map(|name| self.bind_distinct(name, mark, "XQST0103")).transpose()
        };
        let (current, position) = (bind(&condition.current)?, bind(&condition.position)?);
        let (previous, next) = (bind(&condition.previous)?, bind(&condition.next)?);
        Ok(WindowCondition { current, position, previous, next, when: self.expr(&condition.when)? })
    }

    fn group_by(&mut self, specs: &[ast::GroupingSpec<'_>], mark: usize, clauses: &mut Vec<Clause>) -> Result<()> {
        for spec in specs {
            if let Some(value) = &spec.value {
                let value = self.expr(value)?;
                let span = value.span;
                let atomized = self.call_known("data", vec![value], span);
                clauses.push(self.let_clause(&spec.variable, atomized)?);
            }
        }
        let keys = specs.iter().map(|spec| {
            let name = &spec.variable.name;
            let outside = || error("XQST0094", format!("${name} is not bound by this FLWOR expression"), name.span);
            let slot = self.bound_since(name, mark)?.ok_or_else(outside)?;
            Ok(GroupKey { slot, collation: self.clause_collation(spec.collation.as_ref())? })
        });
        clauses.push(Clause::GroupBy(keys.collect::<Result<_>>()?));
        Ok(())
    }

    fn order_key(&mut self, spec: &ast::OrderSpec<'_>) -> Result<OrderKey> {
        Ok(OrderKey {
            key: self.expr(&spec.key)?,
            descending: spec.descending,
            empty_greatest: spec.empty_greatest.unwrap_or(self.statics.empty_greatest),
            collation: self.clause_collation(spec.collation.as_ref())?,
        })
    }

    fn clause_collation(&self, uri: Option<&ast::Text<'_>>) -> Result<Collation> {
        match uri {
            Some(uri) => self.statics.known_collation(uri, "XQST0076"),
            None => Ok(self.statics.default_collation().clone()),
        }
    }
}

/// Requires that each item of a loop's source has the variable's type, unless its last step says so.
fn with_items_of(source: Expr, mut required: SequenceType) -> Expr {
    if required.occurrence != Occurrence::Zero {
        required.occurrence = Occurrence::ZeroOrMore;
    }
    if let ExprKind::Path(path) = &source.kind
        && let Some(last) = path.steps.last()
        && SequenceType::new(ItemType::Node(last.test.clone()), Occurrence::ZeroOrMore).is_subtype_of(&required)
    {
        return source;
    }
    source.wrap(|source| ExprKind::Treat(source, Box::new(required), "XPTY0004"))
}
