//! Runs a query, keeping its compiled form and its whole result where that is sound.

use std::hash::Hash;
use std::sync::Arc;
use std::time::Instant;

use scrubjay_joins::{Explanation, Fingerprint, Report, Reuse};
use scrubjay_query::atomic::Result;
use scrubjay_query::serialize::Parameters;
use scrubjay_query::{Environment, KeptResult, PlainValue, Program, Sequence, StaticOptions, prepare};
use scrubjay_storage::View;

use crate::Cache;
use crate::entry::{Content, Entry};

/// A query that takes this many nanoseconds is also filed under its resolved form.
const COSTLY: f32 = 200_000.0;
/// Any result of up to this many bytes is kept. A larger one must have cost a nanosecond a byte.
const SMALL_RESULT: usize = 4096;

#[derive(Clone, Copy)]
pub enum Query<'a> {
    Text(&'a str, &'a StaticOptions),
    Prepared(&'a Program),
}

#[derive(Debug, Clone)]
pub struct Answer {
    pub items: Sequence,
    serialization: Option<Arc<Parameters>>,
}

impl Answer {
    /// The query's output declarations, if it has any.
    pub fn declared_serialization(&self) -> Option<&Parameters> {
        self.serialization.as_deref()
    }

    /// The query's output declarations.
    pub fn serialization(&self) -> Parameters {
        self.serialization.as_deref().cloned().unwrap_or_default()
    }
}

/// Runs a query. With no cache, nothing is kept or reused.
pub fn answer(
    cache: Option<&Cache>,
    query: Query<'_>,
    environment: &Environment<'_>,
    report: &mut Report,
) -> Result<Answer> {
    let Some(cache) = cache else {
        return match query {
            Query::Text(text, options) => run(&prepare(text, options)?, None, environment, report),
            Query::Prepared(program) => run(program, None, environment, report),
        };
    };
    environment.view.inspect(|view| cache.follow(view));
    let answer = cache.answer(query, environment, report)?;
    cache.queries[report.reuse() as usize].increment();
    Ok(answer)
}

fn run(program: &Program, cache: Option<&Cache>, environment: &Environment<'_>, report: &mut Report) -> Result<Answer> {
    let items = program.run_with(environment, cache.map(|cache| cache as _), report)?;
    Ok(Answer { items, serialization: program.declared_serialization() })
}

/// What a view shows. Within one database, a segment's deletions only ever grow.
struct Shown<'a>(Option<&'a View>);

impl Hash for Shown<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.map(View::commit).hash(state);
        self.0.into_iter().flat_map(View::parts).for_each(|part| (part.segment.id(), part.deleted.len()).hash(state));
    }
}

impl Cache {
    fn answer(&self, query: Query<'_>, environment: &Environment<'_>, report: &mut Report) -> Result<Answer> {
        let written = match query {
            Query::Text(text, options) => {
                options.identity().map(|options| Fingerprint::of(self.secret, (text, options)))
            }
            Query::Prepared(program) => Some(Fingerprint::of(self.secret, program.serial())),
        };
        let circumstances = self.circumstances(environment);
        // An explanation is of the steps, so it does not take the short cut that a repeated text has.
        let by_text = written.zip(circumstances).map(|pair| Fingerprint::of(self.secret, pair));
        if let Some(answer) =
            by_text.filter(|_| report.explanations.is_none()).and_then(|key| self.recall(key, environment, report))
        {
            return answer;
        }

        let started = Instant::now();
        let (program, is_new) = match query {
            Query::Prepared(program) => (program.clone(), false),
            Query::Text(text, options) => match written.and_then(|written| self.plan(written)) {
                Some(program) => (program, false),
                None => (prepare(text, options)?, true),
            },
        };
        let by_meaning = || Some(Fingerprint::of(self.secret, (program.resolved_form(), circumstances?)));
        let may_be_known = !program.is_one_path() && self.holds_costly_results() && program.is_repeatable();
        if let Some(answer) =
            may_be_known.then(by_meaning).flatten().and_then(|key| self.recall(key, environment, report))
        {
            return answer.map(|answer| Answer { serialization: program.declared_serialization(), ..answer });
        }

        let answer = run(&program, Some(self), environment, report)?;
        let cost = started.elapsed().as_nanos() as f32;
        let is_sound = program.is_repeatable()
            && !report.read_outside
            && environment.view.is_none_or(|view| view.check_damage().is_ok());
        let mut is_kept = false;
        if let Some(by_text) = by_text.filter(|_| is_sound) {
            is_kept = self.keep(by_text, &answer, environment, cost);
            if is_kept && !program.is_one_path() && (cost >= COSTLY || self.settings.reuse_always) {
                self.note_costly_result();
                by_meaning().inspect(|&key| _ = self.keep(key, &answer, environment, cost));
            }
        }
        // A kept result makes the plan needless, until the bindings change.
        if let Some(written) =
            written.filter(|_| is_new && (!is_kept || !environment.variables.is_empty()) && program.is_self_contained())
        {
            let cost = program.heap_bytes() as f32;
            self.admit(Entry::new(written, Content::Plan(program), cost));
        }
        Ok(answer)
    }

    /// All that a result depends on besides the query, or `None` if some of that has no identity.
    fn circumstances(&self, environment: &Environment<'_>) -> Option<Fingerprint> {
        let Environment { view, variables, context_item, resources, limits, timezone } = environment;
        let bindings: Vec<_> = variables
            .iter()
            .map(|(name, value)| Some((name.namespace(), name.local(), PlainValue::of(value)?)))
            .collect::<Option<_>>()?;
        // Under a tighter limit the same query may have to fail.
        let settings = (timezone, resources.files, resources.environment, limits.memory, limits.depth);
        (context_item.is_none() && resources.resolver.is_none())
            .then(|| Fingerprint::of(self.secret, (Shown(*view), bindings, settings)))
    }

    fn plan(&self, written: Fingerprint) -> Option<Program> {
        self.entries.read(written, |entry| {
            let Content::Plan(program) = &entry.content else { return None };
            entry.record_use(self.now(), entry.cost);
            Some(program.clone())
        })?
    }

    fn recall(&self, key: Fingerprint, environment: &Environment<'_>, report: &mut Report) -> Option<Result<Answer>> {
        let answer = self.entries.read(key, |entry| {
            let Content::Result { result, serialization, .. } = &entry.content else { return None };
            entry.record_use(self.now(), entry.cost);
            Some(Answer { items: result.items(), serialization: serialization.clone() })
        })??;
        report.add(Reuse::Exact, 0.0, 0.0);
        if let Some(explanations) = &mut report.explanations {
            explanations.push(Explanation::of_whole_result(answer.items.len()));
        }
        Some(environment.limits.check().map(|()| answer))
    }

    fn keep(&self, key: Fingerprint, answer: &Answer, environment: &Environment<'_>, cost: f32) -> bool {
        let most_bytes = if self.settings.reuse_always { usize::MAX } else { SMALL_RESULT + cost as usize };
        KeptResult::of(&answer.items, most_bytes.min(self.largest_entry())).is_some_and(|result| {
            let (commit, serialization) = (environment.view.map(View::commit), answer.serialization.clone());
            self.admit(Entry::new(key, Content::Result { commit, result, serialization }, cost))
        })
    }

    fn holds_costly_results(&self) -> bool {
        self.has_costly_results.load(std::sync::atomic::Ordering::Relaxed)
    }

    fn note_costly_result(&self) {
        self.has_costly_results.store(true, std::sync::atomic::Ordering::Relaxed);
    }
}
