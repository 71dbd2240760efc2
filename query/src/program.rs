//! A compiled query, and the order of the stages that make one.

use std::hash::Hash;
use std::ops::ControlFlow;
use std::sync::Arc;

use scrubjay_atomic::{Error, Result};
use scrubjay_joins::Report;

use crate::analysis::{Input, canonical_program, effects, is_node_set, is_set_expression, map_keys};
use crate::columns::QueryCache;
use crate::compile::{StaticOptions, compile};
use crate::eval::{execute, result_streams};
use crate::functions::{FAMILIES, lookup};
use crate::ir::{Compiled, Effects, ExprKind, Rewrite, Step, locate};
use crate::lift::PendingPath;
use crate::optimize::optimize;
use crate::runtime::{Environment, Halt, stopped_early};
use crate::serialize::Parameters;
use crate::update::PendingUpdates;
use crate::value::{Item, Sequence};

/// A query that is ready to run, any number of times and on any thread.
#[derive(Clone, Debug)]
pub struct Program {
    compiled: Arc<Compiled>,
    serial: u64,
}

/// Compiles a query. It reads no data, and only those modules that `options` allow.
pub fn prepare(text: &str, options: &StaticOptions) -> Result<Program> {
    let mut program = Compiled { plain: options.plain, text_len: text.len(), ..compile(text, options, lookup)? };
    if !options.plain {
        optimize(&mut program);
    }
    Ok(Program { compiled: Arc::new(program), serial: crate::node::next_rank() })
}

impl Program {
    pub fn run(&self, environment: &Environment<'_>) -> Result<Sequence> {
        self.run_with(environment, None, &mut Report::default())
    }

    /// Runs the query with a cache, and adds what its patterns did to `report`.
    pub fn run_with(
        &self,
        environment: &Environment<'_>,
        cache: Option<&dyn QueryCache>,
        report: &mut Report,
    ) -> Result<Sequence> {
        report.has_remainder |= cache.is_some() && !is_set_expression(&self.compiled.main.expr);
        execute(self.as_query()?, FAMILIES, environment, cache, report, |frame, main, focus| {
            frame.eval(main, focus).map(Sequence::materialized)
        })
    }

    /// Like [`run_with`](Self::run_with), but hands each item to `receive` as it is computed. It breaks if
    /// `receive` did.
    pub fn stream(
        &self,
        environment: &Environment<'_>,
        cache: Option<&dyn QueryCache>,
        report: &mut Report,
        receive: &mut dyn FnMut(Item) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        report.has_remainder |= cache.is_some() && !is_set_expression(&self.compiled.main.expr);
        let mut sink = |item| if receive(item).is_break() { Err(Halt::Enough) } else { Ok(()) };
        let was_stopped = execute(self.as_query()?, FAMILIES, environment, cache, report, |frame, main, focus| {
            stopped_early(frame.each_of_result(main, focus, false, &mut sink))
        })?;
        Ok(if was_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    /// Whether the query asks for updates, and so can be run only by [`pending_updates`](Self::pending_updates).
    pub fn is_updating(&self) -> bool {
        self.compiled.is_updating
    }

    /// Runs an updating query. It changes nothing itself.
    pub fn pending_updates(&self, environment: &Environment<'_>, report: &mut Report) -> Result<PendingUpdates> {
        execute(&self.compiled, FAMILIES, environment, None, report, |frame, main, focus| {
            PendingUpdates::new(&frame.eval(main, focus)?, frame.guard())
        })
    }

    fn as_query(&self) -> Result<&Arc<Compiled>> {
        if self.compiled.is_updating {
            let message = "a query never writes: run this with `update`, or change a copy with `copy … modify`";
            return Err(locate(Error::new("XUST0001", message), self.compiled.main.expr.span));
        }
        Ok(&self.compiled)
    }

    /// Whether [`stream`](Self::stream) may save room or work. A path's nodes are found fastest, and
    /// take least room, as one set, so a path is streamed only for a receiver that stops early.
    pub fn gains_by_streaming(&self, stops_early: bool) -> bool {
        let main = &self.compiled.main.expr;
        result_streams(main) && (stops_early || !is_node_set(main))
    }

    /// The keys, as text and in order, if every item of the result is sure to be a map with just these.
    pub fn map_keys(&self) -> Option<Vec<String>> {
        map_keys(&self.compiled)
    }

    /// The parts of the result, those that the cache holds first, if the query is one pattern.
    pub fn pending_paths(
        &self,
        environment: &Environment<'_>,
        cache: Option<&dyn QueryCache>,
        report: &mut Report,
    ) -> Result<Option<Vec<PendingPath>>> {
        execute(self.as_query()?, FAMILIES, environment, cache, report, |frame, main, focus| {
            frame.pending_paths(main, focus)
        })
    }

    /// A number that no other program of this process has.
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// Whether the query is a path and no more, so that intermediate results alone can answer it.
    pub fn is_one_path(&self) -> bool {
        matches!(&self.compiled.main.expr.kind, ExprKind::Path(path) if matches!(path.start.kind, ExprKind::Outermost(_)))
    }

    /// Whether compiling the same text again would give the same program. A module's file may change.
    pub fn is_self_contained(&self) -> bool {
        !self.compiled.may_come_from_files
    }

    /// Whether equal data and bindings give an equal result, unless a run reads outside the database.
    pub fn is_repeatable(&self) -> bool {
        let varying = Effects::CLOCK | Effects::RANDOM | Effects::OUTPUT | Effects::IDENTITY;
        let Compiled { main, summaries, .. } = &*self.compiled;
        // The context item is set up even if the body never reads it.
        self.is_self_contained() && !(effects(&main.expr, summaries) | summaries.of_initial_focus()).intersects(varying)
    }

    /// Equal for two queries only if they mean the same, whatever their spacing and prefixes.
    pub fn resolved_form(&self) -> impl Hash + use<> {
        let form = canonical_program(&self.compiled);
        let name = |input: &Input| match input {
            Input::External(id) => Some(self.compiled.globals[id.0].name.clone()),
            Input::Local(_) => None,
        };
        (form.text, form.inputs.iter().map(name).collect::<Vec<_>>())
    }

    /// At least the heap that the program keeps alive.
    pub fn heap_bytes(&self) -> usize {
        const EXPRESSION_BYTES: usize = 400;
        let mut bytes =
            2 * size_of::<Compiled>() + 4 * self.compiled.text_len + EXPRESSION_BYTES * self.compiled.globals.len();
        for body in self.compiled.bodies() {
            body.expr.walk(&mut |expr| {
                let steps = if let ExprKind::Path(path) = &expr.kind { path.steps.capacity() } else { 0 };
                bytes += EXPRESSION_BYTES + steps * size_of::<Step>();
            });
        }
        bytes
    }

    /// The output declarations, if there are any.
    pub fn declared_serialization(&self) -> Option<Arc<Parameters>> {
        self.compiled.serialization.clone()
    }

    /// What the query's output declarations say.
    pub fn serialization(&self) -> Parameters {
        self.compiled.serialization.as_deref().cloned().unwrap_or_default()
    }

    /// The kinds of rewrite that the optimizer applied.
    pub fn rewrites(&self) -> &[Rewrite] {
        &self.compiled.rewrites
    }
}
