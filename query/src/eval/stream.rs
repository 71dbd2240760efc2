//! Evaluates only as much of an expression as its consumer needs.

use scrubjay_atomic::Result;

use super::{Focus, Frame, Sink};
use crate::analysis::is_streamable;
use crate::columns::Loop;
use crate::ir::{Expr, ExprKind, locate};
use crate::runtime::{Flow, Halt, stopped_early};
use crate::value::{Item, Sequence, SequenceBuilder};

impl Frame<'_> {
    /// Hands `sink` the items of the value in order.
    pub(crate) fn each(&self, expr: &Expr, focus: &Focus, sink: Sink<'_>) -> Flow {
        self.nested(expr, || match &expr.kind {
            ExprKind::Sequence(members) => members.iter().try_for_each(|member| self.each(member, focus, sink)),
            ExprKind::Path(path) => self.each_in_path(path, focus, sink),
            ExprKind::Filter(base, predicates) => self.each_filtered(base, predicates, focus, sink),
            ExprKind::If(parts) => self.each(self.branch(parts, focus)?, focus, sink),
            ExprKind::Flwor(flwor) => self.each_in_flwor(flwor, focus, Frame::each, sink),
            ExprKind::SimpleMap(pair) => self.each_mapped(&self.eval(&pair[0], focus)?, &pair[1], sink),
            _ => self.each_item(self.eval(expr, focus)?, sink),
        })
    }

    /// Like `each`, for a receiver that minds neither order nor repeats.
    pub(crate) fn each_unordered(&self, expr: &Expr, focus: &Focus, sink: Sink<'_>) -> Flow {
        self.nested(expr, || match &expr.kind {
            ExprKind::Path(path) => self.each_in_path_unordered(path, focus, sink),
            ExprKind::Union(operands) if operands.iter().all(crate::analysis::is_node_set) => {
                operands.iter().try_for_each(|operand| self.each_unordered(operand, focus, sink))
            }
            ExprKind::Flwor(flwor) => self.each_in_flwor(flwor, focus, Frame::each_unordered, sink),
            _ => self.each(expr, focus, sink),
        })
    }

    #[inline]
    fn nested(&self, expr: &Expr, level: impl FnOnce() -> Flow) -> Flow {
        self.guard().with_stack(level).map_err(|halt| match halt {
            Halt::Failed(error) => Halt::Failed(locate(error, expr.span)),
            Halt::Enough => Halt::Enough,
        })
    }

    #[inline]
    pub(crate) fn each_item(&self, items: Sequence, sink: Sink<'_>) -> Flow {
        match items.into_item() {
            Ok(item) => sink(item),
            Err(items) => items.into_iter().try_for_each(|item| {
                self.guard().tick()?;
                sink(item)
            }),
        }
    }

    /// The items of `items ! body`.
    pub(super) fn each_mapped(&self, items: &Sequence, body: &Expr, sink: Sink<'_>) -> Flow {
        let by_rows = &mut |count: usize, sink: Sink<'_>| {
            items.iter().take(count).enumerate().try_for_each(|(index, item)| {
                self.guard().tick()?;
                self.each(body, &Focus::new(item, index + 1, items.len()), sink)
            })
        };
        self.stream_by_columns(items, Loop::Map(body, items.len()), &Focus::default(), by_rows, sink)
    }

    /// Everything that `produce` hands over.
    #[inline]
    pub(super) fn collect(&self, produce: impl FnOnce(Sink<'_>) -> Flow) -> Result<Sequence> {
        let mut out = SequenceBuilder::new();
        stopped_early(produce(&mut |item| {
            out.push(item);
            Ok(())
        }))?;
        Ok(out.finish())
    }

    pub(crate) fn exists(&self, expr: &Expr, focus: &Focus) -> Result<bool> {
        stopped_early(self.each_unordered(expr, focus, &mut |_| Err(Halt::Enough)))
    }

    /// The effective boolean value.
    pub(crate) fn test(&self, expr: &Expr, focus: &Focus) -> Result<bool> {
        let any = |operands: &[Expr], wanted: bool| {
            for operand in operands {
                if self.test(operand, focus)? == wanted {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        let outcome = self.guard().with_stack(|| match &expr.kind {
            ExprKind::Compare(compare) => Ok(self.compare(compare, focus)? == Some(true)),
            ExprKind::And(operands) => Ok(!any(operands, false)?),
            ExprKind::Or(operands) => any(operands, true),
            ExprKind::Not(operand) => Ok(!self.test(operand, focus)?),
            ExprKind::Exists(operand) => self.exists(operand, focus),
            ExprKind::Path(_) | ExprKind::Union(_) => self.exists(expr, focus),
            _ if is_streamable(expr) => self.decisive_prefix(expr, focus)?.effective_boolean(),
            _ => self.eval(expr, focus)?.effective_boolean(),
        });
        outcome.map_err(|error| self.locate(error, expr, focus))
    }

    /// As many items as settle the effective boolean value: a first node, or else two.
    #[inline(never)]
    fn decisive_prefix(&self, expr: &Expr, focus: &Focus) -> Result<Sequence> {
        let mut seen = 0;
        self.collect(|keep| {
            self.each(expr, focus, &mut |item| {
                seen += 1;
                let is_decisive = seen == 2 || matches!(item, Item::Node(_));
                keep(item)?;
                if is_decisive { Err(Halt::Enough) } else { Ok(()) }
            })
        })
    }
}
