//! Conditionals, `try`, and the operators on types.

use scrubjay_atomic::{Atomic, Error, Result, deep_equal};

use super::{Focus, Frame};
use crate::ir::{Cast, CastTarget, Catch, Expr, StaticContext, Switch, Typeswitch, line_and_column};
use crate::types::SequenceType;
use crate::value::{Item, Sequence};

impl Frame<'_> {
    #[inline]
    pub(super) fn branch<'e>(&self, [test, then, otherwise]: &'e [Expr; 3], focus: &Focus) -> Result<&'e Expr> {
        Ok(if self.test(test, focus)? { then } else { otherwise })
    }

    #[inline(never)]
    pub(super) fn switch<'e>(&self, switch: &'e Switch, focus: &Focus) -> Result<&'e Expr> {
        let operand = self.single_atomic(self.eval(&switch.operand, focus)?)?;
        for (values, result) in &switch.cases {
            for value in values {
                let equal = match (&operand, &self.single_atomic(self.eval(value, focus)?)?) {
                    (Some(a), Some(b)) => deep_equal(a, b, &switch.collation, self.run.environment.timezone),
                    (a, b) => a.is_none() && b.is_none(),
                };
                if equal {
                    return Ok(result);
                }
            }
        }
        Ok(&switch.default)
    }

    #[inline(never)]
    pub(super) fn typeswitch<'e>(&self, switch: &'e Typeswitch, focus: &Focus) -> Result<&'e Expr> {
        let operand = self.eval(&switch.operand, focus)?;
        self.set(switch.slot, operand.clone());
        for (types, result) in &switch.cases {
            for required in types {
                if required.matches(&operand, self.guard())? {
                    return Ok(result);
                }
            }
        }
        Ok(&switch.default)
    }

    #[inline(never)]
    pub(super) fn try_catch(&self, body: &Expr, catches: &[Catch], focus: &Focus) -> Result<Sequence> {
        let error = match self.eval(body, focus) {
            Err(error) if self.guard().stopped().is_none() && !self.run.global_failed.get() => error,
            outcome => return outcome,
        };
        let code = error.code();
        let catches_it = |catch: &&Catch| catch.codes.iter().any(|test| test.matches(code.namespace(), code.local()));
        let Some(catch) = catches.iter().find(catches_it) else { return Err(error) };
        self.describe_error(&error, catch);
        self.eval(&catch.result, focus)
    }

    #[inline(never)]
    fn describe_error(&self, error: &Error, catch: &Catch) {
        let place =
            error.span().zip(self.program().text.as_ref()).map(|(span, text)| line_and_column(text, span.start));
        let values: [Sequence; 7] = [
            error.code().clone().into(),
            error.message().into(),
            error.payload().and_then(|payload| payload.downcast_ref::<Sequence>()).cloned().into(),
            Sequence::empty(),
            place.map(|(line, _)| line).into(),
            place.map(|(_, column)| column).into(),
            Sequence::empty(),
        ];
        catch.slots.into_iter().zip(values).for_each(|(slot, value)| self.set(slot, value));
    }

    #[inline(never)]
    pub(super) fn instance_of(&self, operand: &Expr, required: &SequenceType, focus: &Focus) -> Result<Sequence> {
        required.matches(&self.eval(operand, focus)?, self.guard()).map(Sequence::from)
    }

    #[inline(never)]
    pub(super) fn treat(&self, operand: &Expr, required: &SequenceType, code: &str, focus: &Focus) -> Result<Sequence> {
        let value = self.eval(operand, focus)?;
        required.require(&value, code, self.guard())?;
        Ok(value)
    }

    #[inline(never)]
    pub(super) fn cast(&self, cast: &Cast, focus: &Focus) -> Result<Sequence> {
        match self.single_atomic(self.eval(&cast.operand, focus)?)? {
            Some(value) => cast.target.apply(&value, &cast.statics),
            None if cast.allows_empty => Ok(Sequence::empty()),
            None => Err(Error::new("XPTY0004", "an empty sequence can only be cast to a type that ends in ?")),
        }
    }

    #[inline(never)]
    pub(super) fn castable(&self, cast: &Cast, focus: &Focus) -> Result<Sequence> {
        let value = self.eval(&cast.operand, focus)?.atomize(self.guard())?;
        Ok(Sequence::from(match value.as_item() {
            Some(Item::Atomic(value)) => cast.target.apply(value, &cast.statics).is_ok(),
            _ => value.is_empty() && cast.allows_empty,
        }))
    }
}

impl CastTarget {
    pub(super) fn apply(self, value: &Atomic, statics: &StaticContext) -> Result<Sequence> {
        match self {
            CastTarget::Atomic(target) => {
                value.cast_with(target, &|prefix| statics.cast_namespace(prefix)).map(Sequence::from)
            }
            CastTarget::List(list) => Ok(list.cast(value)?.into_iter().collect()),
        }
    }
}
