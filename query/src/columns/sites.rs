//! The parts of a formula that the row evaluator computes.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;
use scrubjay_columns::{Halt, Host, Outcome, Site};
use scrubjay_joins::Fingerprint;

use super::residual::Residual;
use crate::analysis::focus_use;
use crate::eval::{Focus, Frame};
use crate::ir::{Effects, Expr, ExprKind, FunctionId, Slot};
use crate::plain_value::PlainValue;
use crate::value::{Item, Sequence};

/// Where the row evaluator looks for a value that the columns give it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Slot(Slot),
    Item,
    Position,
    Size,
}

pub(super) enum Code<'e> {
    /// A constant that has been evaluated.
    Value(Sequence),
    Written(&'e Expr),
    /// An expression's effective boolean value.
    Test(&'e Expr),
    /// With the operands that are the same for every row, each evaluated when it is first needed.
    Residual(Rc<Residual>, Vec<(Slot, &'e Expr, OnceCell<Sequence>)>),
}

pub(super) struct Definition<'e> {
    pub code: Code<'e>,
    /// For each of the values that come with a row.
    pub targets: Vec<Target>,
    /// The inlined function that it is part of.
    pub function: Option<FunctionId>,
    /// Whether the loop sets its focus. If not, it has the focus around the loop.
    pub is_focused: bool,
}

impl Definition<'_> {
    fn expr(&self) -> Option<&Expr> {
        match &self.code {
            Code::Value(_) => None,
            Code::Written(expr) | Code::Test(expr) => Some(expr),
            Code::Residual(residual, _) => Some(&residual.expr),
        }
    }
}

pub(super) struct Sites<'e> {
    pub frame: &'e Frame<'e>,
    pub focus: &'e Focus,
    pub definitions: Vec<Definition<'e>>,
    /// The frames in which each site runs, so that the variables of the loop's own frame stay as they are.
    frames: RefCell<HashMap<Option<FunctionId>, Rc<Frame<'e>>>>,
    identities: RefCell<HashMap<u32, Option<Fingerprint>>>,
}

impl<'e> Sites<'e> {
    pub fn new(frame: &'e Frame<'e>, focus: &'e Focus) -> Sites<'e> {
        Sites { frame, focus, definitions: Vec::new(), frames: RefCell::default(), identities: RefCell::default() }
    }

    fn frame_of(&self, function: Option<FunctionId>) -> Rc<Frame<'e>> {
        let make = || {
            let declared = function.map_or(0, |id| self.frame.program().functions[id.0].body.slots);
            let residual_slots = |definition: &Definition<'_>| match &definition.code {
                Code::Residual(residual, _) => residual.slots().end,
                _ => 0,
            };
            let slots = self.definitions.iter().map(residual_slots).fold(declared, usize::max);
            Rc::new(self.frame.scratch(slots, function.is_none()))
        };
        self.frames.borrow_mut().entry(function).or_insert_with(make).clone()
    }

    fn run(&self, definition: &Definition<'_>, values: &mut [Sequence]) -> scrubjay_atomic::Result<Sequence> {
        let frame = self.frame_of(definition.function);
        let has_outer_focus = !definition.is_focused && definition.function.is_none();
        let mut focus = if has_outer_focus { self.focus.clone() } else { Focus { item: None, position: 1, size: 1 } };
        let number =
            |value: &Sequence| value.as_item().and_then(|item| item.as_atomic()?.as_i64()).unwrap_or(1) as usize;
        if let Code::Residual(_, constants) = &definition.code {
            for (slot, expr, value) in constants {
                if value.get().is_none() {
                    _ = value.set(frame.eval(expr, &focus)?);
                }
                frame.set(*slot, value.get().cloned().unwrap_or_default());
            }
        }
        for (target, value) in definition.targets.iter().zip(values) {
            match target {
                Target::Slot(slot) => frame.set(*slot, std::mem::take(value)),
                Target::Item => focus.item = std::mem::take(value).into_item().ok(),
                Target::Position => focus.position = number(value),
                Target::Size => focus.size = number(value),
            }
        }
        frame.guard().tick()?;
        match &definition.code {
            Code::Value(value) => Ok(value.clone()),
            Code::Written(expr) => frame.eval(expr, &focus),
            Code::Test(expr) => frame.test(expr, &focus).map(Sequence::from),
            Code::Residual(residual, _) => frame.eval(&residual.expr, &focus),
        }
    }

    fn identity(&self, definition: &Definition<'_>) -> Option<Fingerprint> {
        let constants = match &definition.code {
            Code::Value(value) => return Some(Fingerprint::of(0, PlainValue::of(value)?)),
            Code::Residual(_, constants) => &constants[..],
            _ => &[],
        };
        let frame = self.frame_of(definition.function);
        let identify = |expr: &Expr, parameters: &[Slot]| {
            (definition.is_focused || focus_use(expr) == Effects::NONE).then(|| frame.identify(expr, parameters))?
        };
        let slot_of = |target: &Target| if let Target::Slot(slot) = *target { slot } else { Slot(usize::MAX) };
        let parameters = definition.targets.iter().map(slot_of).chain(constants.iter().map(|(slot, ..)| *slot));
        let own = identify(definition.expr()?, &parameters.collect::<Vec<_>>())?;
        let constants = constants.iter().map(|(_, expr, _)| identify(expr, &[])).collect::<Option<Vec<_>>>()?;
        let targets: Vec<_> = definition.targets.iter().map(std::mem::discriminant).collect();
        Some(Fingerprint::of(0, (own, constants, targets, matches!(definition.code, Code::Test(_)))))
    }
}

impl Host for Sites<'_> {
    fn evaluate(&self, site: Site, values: &mut [Sequence]) -> Outcome<Sequence> {
        let definition = &self.definitions[site.0 as usize];
        self.frame.guard().on_this_stack(|| self.run(definition, values)).map_err(|_| Halt::Failed)
    }

    fn identify(&self, site: Site) -> Option<Fingerprint> {
        *self.identities.borrow_mut().entry(site.0).or_insert_with(|| self.identity(&self.definitions[site.0 as usize]))
    }

    fn describe(&self, site: Site) -> String {
        let definition = &self.definitions[site.0 as usize];
        match (&definition.code, definition.expr()) {
            (_, Some(expr)) => self.name_of(expr),
            (Code::Value(value), _) => match value.as_item().and_then(Item::as_atomic) {
                Some(atomic) if atomic.as_str().is_some() => format!("{:?}", atomic.text()),
                Some(atomic) => atomic.to_string(),
                None => format!("({} items)", value.len()),
            },
            _ => String::new(),
        }
    }
}

impl Sites<'_> {
    fn name_of(&self, expr: &Expr) -> String {
        let program = self.frame.program();
        match &expr.kind {
            ExprKind::Memo(memo) => self.name_of(&memo.expr),
            ExprKind::Builtin(call) => call.entry.name().to_string(),
            ExprKind::Call(id, _) => program.functions[id.0].name.as_ref().map(ToString::to_string).unwrap_or_default(),
            ExprKind::Global(id) => format!("${}", program.globals[id.0].name),
            ExprKind::Construct(construct) => construct.kind.keyword().into(),
            ExprKind::Local(_) => "variable".into(),
            ExprKind::Path(_) | ExprKind::Slash(_) | ExprKind::Outermost(_) => "path".into(),
            ExprKind::Try(..) => "try".into(),
            ExprKind::Switch(_) | ExprKind::Typeswitch(_) => "switch".into(),
            ExprKind::ContainsText(..) => "contains-text".into(),
            ExprKind::Map(_) => "map".into(),
            _ => "expression".into(),
        }
    }
}
