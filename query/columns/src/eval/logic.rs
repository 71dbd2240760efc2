//! `and`, `or` and `if`. Each operand is evaluated only for the rows that reach it, so `$n != 0 and 1 div $n > 2` never
//! divides by zero.

use std::rc::Rc;

use super::{Batch, Evaluator};
use crate::column::{Buffer, Column, Rows, Vector, true_rows};
use crate::context::Outcome;
use crate::formula::{Formula, Op};
use crate::kernels::sequences::truths;

impl Evaluator<'_> {
    /// Each row's effective boolean value.
    pub(crate) fn truths(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Buffer<bool>> {
        truths(&self.evaluate(formula, batch)?, self.context)
    }

    pub(crate) fn rows_where(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Rows> {
        Ok(true_rows(self.truths(formula, batch)?.iter().copied()).into())
    }

    pub(super) fn connective(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        // The value of an operand that leaves the outcome to the next one.
        let undecided = matches!(formula.op, Op::And);
        let Some((first, rest)) = formula.operands.split_first() else {
            return Ok(Column::from(vec![undecided]).repeated(batch.len()));
        };
        let first = self.truths(first, batch)?;
        if rest.is_empty() {
            return Ok(Vector::Booleans(first).into());
        }
        let mut outcomes = first.to_vec();
        for operand in rest {
            let open = Rows::from(true_rows(outcomes.iter().map(|&outcome| outcome == undecided)));
            let own = self.truths(operand, &batch.retaining(open.clone()))?;
            open.iter().zip(own.iter()).for_each(|(&row, &outcome)| outcomes[row as usize] = outcome);
        }
        Ok(outcomes.into())
    }

    pub(super) fn conditional(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let tests = self.truths(&formula.operands[0], batch)?;
        let branch = |wanted: bool, branch: &Formula| {
            self.evaluate(branch, &batch.retaining(true_rows(tests.iter().map(|&test| test == wanted)).into()))
        };
        let (then, otherwise) = (branch(true, &formula.operands[1])?, branch(false, &formula.operands[2])?);
        if then.len() == 0 || otherwise.len() == 0 {
            return Ok(if then.len() == 0 { otherwise } else { then });
        }
        let mut next = [then.len() as u32, 0];
        let place = |&test: &bool| {
            next[usize::from(test)] += 1;
            next[usize::from(test)] - 1
        };
        let places = tests.iter().map(place).collect();
        Ok(Column::concat(vec![then, otherwise], self.context)?.take(&places))
    }
}
