//! A query's way through the cache.
//!
//! Each of these steps is tried before the next, which costs more:
//!
//! 1. The whole result is looked up under the query's text, or under its number if it was prepared.
//! 2. A query that is one path is put together from templates, with no compiling. See `path_templates`.
//! 3. The query is compiled, unless its plan is cached.
//! 4. The whole result is looked up under the query's *resolved form*, which is the same however it is spelled.
//! 5. The query is evaluated. The joins, the columns and the searches now ask the cache for their own entries.
//!
//! Then the result is stored, if a second run would be sure to give the same, or else the plan.

use std::cell::LazyCell;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use scrubjay_joins::{Explanation, Fingerprint, Report, Reuse};
use scrubjay_query::atomic::Result;
use scrubjay_query::serialize::Parameters;
use scrubjay_query::{CachedResult, Environment, PlainValue, Program, Sequence, StaticOptions, evaluate_keys, prepare};
use scrubjay_storage::{RepeatTimer, View};

use crate::entry::{Content, Entry, KeyedBy};
use crate::warm::is_warming;
use crate::{Cache, Core, DEFAULT_BUDGET, LoggedQuery, Stores};

/// The result of a query that takes this many nanoseconds gets into a full cache at once, and is also stored under its
/// resolved form.
const COSTLY: f32 = 200_000.0;
/// Any result of up to this many bytes is stored. A larger one must have cost a nanosecond a byte.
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
    pub(crate) fn new(items: Sequence, program: &Program) -> Answer {
        Answer { items, serialization: program.declared_serialization() }
    }

    /// The query's output declarations, if it has any.
    pub fn declared_serialization(&self) -> Option<&Parameters> {
        self.serialization.as_deref()
    }
}

/// Runs a query. With no cache, nothing is stored or reused.
pub fn answer(
    cache: Option<&Cache>,
    query: Query<'_>,
    environment: &Environment<'_>,
    report: &mut Report,
) -> Result<Answer> {
    let Some(Cache(core)) = cache else {
        bound_text_paths_without_cache(environment);
        return match query {
            Query::Text(text, options) => run(&prepare(text, options)?, None, environment, report),
            Query::Prepared(program) => run(program, None, environment, report),
        };
    };
    let answer = core.answer(query, None, environment, report, |program, cache, report| {
        Ok(Evaluated { answer: Some(run(program, cache, environment, report)?), waited: Duration::ZERO })
    })?;
    Ok(answer.expect("a result that is not streamed is whole"))
}

/// Segments derive the nodes of their text paths on demand. With no cache to count those, they have a bound of their
/// own.
pub(crate) fn bound_text_paths_without_cache(environment: &Environment<'_>) {
    // A document that passes the real bound would make the unit test slow.
    const MOST_BYTES: usize = if cfg!(test) { 1 << 10 } else { DEFAULT_BUDGET };
    environment.view.inspect(|view| _ = view.bound_text_paths(MOST_BYTES));
}

/// What the evaluation of a query leaves for the cache.
pub(crate) struct Evaluated {
    /// `None` for a streamed result that was not gathered to its end.
    pub answer: Option<Answer>,
    /// The time that the receiver of a streamed result took, which is no cost of the query.
    pub waited: Duration,
}

impl Cache {
    /// Tells the cache of a commit that is read by other means than [`answer`].
    pub fn follow(&self, view: &View) {
        self.0.follow(view);
    }
}

pub(crate) fn run(
    program: &Program,
    core: Option<&Core>,
    environment: &Environment<'_>,
    report: &mut Report,
) -> Result<Answer> {
    let items = program.run_with(environment, core.map(|core| core as _), report)?;
    Ok(Answer::new(items, program))
}

/// All that a result depends on besides the query, or `None` if some of that has no identity.
fn dependencies<'a>(environment: &'a Environment<'_>) -> Option<impl Hash + 'a> {
    let Environment { view, variables, context_item, resources, limits, timezone, threads: _, columns: _ } =
        environment;
    let bindings: Vec<_> = variables
        .iter()
        .map(|(name, value)| Some((name.namespace(), name.local(), PlainValue::of(value)?)))
        .collect::<Option<_>>()?;
    // Under a tighter limit the same query may have to fail.
    let settings = (timezone, resources.files, resources.environment, limits.memory, limits.depth);
    (context_item.is_none() && resources.resolver.is_none()).then_some((view.map(View::content), bindings, settings))
}

impl Core {
    /// Looks up the result, or else has `evaluate` compute it with the cache that it is given. `compiled` is the
    /// query's program, if the caller has it.
    pub(crate) fn answer(
        &self,
        query: Query<'_>,
        compiled: Option<&Program>,
        environment: &Environment<'_>,
        report: &mut Report,
        evaluate: impl FnOnce(&Program, Option<&Core>, &mut Report) -> Result<Evaluated>,
    ) -> Result<Option<Answer>> {
        environment.view.inspect(|view| self.follow(view));
        let answer = self.look_up_or_evaluate(query, compiled, environment, report, evaluate)?;
        self.queries[report.reuse() as usize].add(1);
        self.nanoseconds_saved.add(report.saved as u64);
        Ok(answer)
    }

    fn look_up_or_evaluate(
        &self,
        query: Query<'_>,
        compiled: Option<&Program>,
        environment: &Environment<'_>,
        report: &mut Report,
        evaluate: impl FnOnce(&Program, Option<&Core>, &mut Report) -> Result<Evaluated>,
    ) -> Result<Option<Answer>> {
        let stores = self.settings.policy.stores;
        let dependencies = dependencies(environment).filter(|_| stores != Stores::MinedPatterns);
        // A result may go to disk, so another process must arrive at the same fingerprint. The first segment's id
        // serves as the key of the hash: it is as random as this process's secret, and every process knows it.
        let secret = environment.view.and_then(|view| view.parts().first()).map_or(self.secret, |it| it.segment.id().0);
        let (text_key, keyed_by) = match (query, &dependencies) {
            (_, None) => (None, KeyedBy::Text),
            (Query::Text(text, options), Some(dependencies)) => {
                (options.identity().map(|it| Fingerprint::of(secret, (0u8, text, it, dependencies))), KeyedBy::Text)
            }
            (Query::Prepared(program), Some(dependencies)) => {
                (Some(Fingerprint::of(self.secret, (2u8, program.serial(), dependencies))), KeyedBy::Program)
            }
        };
        // Warm-up must see which keys a query uses, so it evaluates even one whose result is known. An explanation is
        // to show the steps, so it skips this first lookup too.
        let may_skip_steps = !is_warming();
        if let Some(key) = text_key.filter(|_| may_skip_steps && report.explanations.is_none())
            && let Some(answer) = self.cached_answer(key, environment, report)
        {
            return answer.map(Some);
        }

        let started = Instant::now();
        let timer = RepeatTimer::since(started);
        if let (Query::Text(text, options), None) = (query, compiled)
            && stores == Stores::Everything
            && report.explanations.is_none()
            && let Some((view, matched)) = environment.view.zip(self.match_by_templates(text, options, environment))
            && let Some(items) = evaluate_keys(view, matched.keys, environment, self, report)?
        {
            report.saved += matched.saved;
            let (answer, text) = (Answer { items, serialization: None }, Some(Arc::from(text)));
            let cost = started.elapsed().as_nanos() as f32;
            self.note_evaluation(started, cost, environment);
            if let Some(key) = text_key.filter(|_| view.check_damage().is_ok()) {
                if self.should_admit(key, cost >= COSTLY) {
                    self.store_result(
                        key,
                        keyed_by,
                        &text,
                        &answer,
                        environment,
                        (cost, timer.without_setup(cost) + report.saved),
                    );
                }
                self.add_to_history(&text, options, environment);
            }
            return Ok(Some(answer));
        }
        let plan_key = || match query {
            Query::Text(text, options) => options.identity().map(|it| Fingerprint::of(self.secret, (3u8, text, it))),
            Query::Prepared(_) => None,
        };
        let (program, is_new) = match (query, compiled) {
            (Query::Prepared(program), _) | (_, Some(program)) => (program.clone(), false),
            (Query::Text(text, options), None) => {
                match self.has_plans.load(Relaxed).then(|| self.plan(plan_key()?)).flatten() {
                    Some(program) => (program, false),
                    None => (prepare(text, options)?, true),
                }
            }
        };
        let uses_resolved_form = stores == Stores::Everything && !program.is_one_path();
        let resolved_key = || Some(Fingerprint::of(secret, (1u8, program.resolved_form(), dependencies.as_ref()?)));
        let may_be_known =
            uses_resolved_form && may_skip_steps && (self.has_costly_results.load(Relaxed) || self.may_fetch());
        if let Some(key) = (may_be_known && program.is_repeatable()).then(resolved_key).flatten()
            && let Some(answer) = self.cached_answer(key, environment, report)
        {
            return answer.map(|answer| Some(Answer::new(answer.items, &program)));
        }

        let evaluated = evaluate(&program, Some(self).filter(|_| stores != Stores::Texts), report);
        self.note_columns(&program, environment);
        let Evaluated { answer, waited } = evaluated?;
        let cost = started.elapsed().saturating_sub(waited).as_nanos() as f32;
        self.note_evaluation(started, cost, environment);
        let costs = (cost, timer.without_setup(cost) + report.saved);
        let text = LazyCell::new(|| if let Query::Text(text, _) = query { Some(Arc::<str>::from(text)) } else { None });
        let is_cacheable = program.is_repeatable()
            && !report.read_outside
            && environment.view.is_none_or(|view| view.check_damage().is_ok());
        let mut is_result_settled = false;
        if let Some(key) = text_key.filter(|_| is_cacheable) {
            let store_result = |key, keyed_by| {
                answer.as_ref().is_some_and(|it| self.store_result(key, keyed_by, &text, it, environment, costs))
            };
            // A query that is refused admission counts as settled, so that its plan is not stored either.
            is_result_settled = !self.should_admit(key, cost >= COSTLY) || store_result(key, keyed_by);
            if is_result_settled && uses_resolved_form && (cost >= COSTLY || self.settings.reuse_always) {
                resolved_key().inspect(|&key| _ = store_result(key, KeyedBy::ResolvedForm));
            }
            if let Query::Text(_, options) = query {
                self.add_to_history(&text, options, environment);
            }
        }
        // A cached result makes the plan needless, unless the query has variables, which may have other values next
        // time.
        let needs_plan =
            is_new && (!is_result_settled || !environment.variables.is_empty()) && stores == Stores::Everything;
        if let Some(plan_key) = (needs_plan && program.is_self_contained()).then(plan_key).flatten()
            && let cost = program.heap_bytes() as f32
            && let Some(text) = text.clone().filter(|_| self.should_admit(plan_key, false))
        {
            self.admit(Entry::new(plan_key, Content::Plan { program, text }, cost));
        }
        Ok(answer)
    }

    fn note_evaluation(&self, started: Instant, cost: f32, environment: &Environment<'_>) {
        self.note_work(started, cost);
        self.allowance.note_work(cost);
        self.start_ordered_indexes();
        environment.view.inspect(|view| self.count_text_paths(view));
    }

    fn add_to_history(&self, text: &Option<Arc<str>>, options: &StaticOptions, environment: &Environment<'_>) {
        if let Some(text) = text.as_ref().filter(|_| self.log.has_history && environment.variables.is_empty()) {
            self.log.record_query(LoggedQuery::new(text.clone(), options));
        }
    }

    fn plan(&self, plan_key: Fingerprint) -> Option<Program> {
        self.entries.read(plan_key, |entry| {
            let Content::Plan { program, .. } = &entry.content else { return None };
            entry.record_use(self.now(), entry.cost);
            Some(program.clone())
        })?
    }

    fn cached_answer(
        &self,
        key: Fingerprint,
        environment: &Environment<'_>,
        report: &mut Report,
    ) -> Option<Result<Answer>> {
        let read = || {
            self.entries.read(key, |entry| {
                let Content::Result { result, serialization, uncached_cost, .. } = &entry.content else { return None };
                entry.record_use(self.now(), entry.cost);
                Some((Answer { items: result.items(), serialization: serialization.clone() }, *uncached_cost))
            })?
        };
        let fetched = || {
            let started = self.may_fetch().then(Instant::now)?;
            let (answer, cost) = self.fetch(key).then(read)??;
            Some((answer, cost - started.elapsed().as_nanos() as f32))
        };
        let (answer, saved) = read().or_else(fetched)?;
        report.saved += saved;
        report.add(Reuse::Exact, 0.0, 0.0);
        if let Some(explanations) = &mut report.explanations {
            explanations.push(Explanation::of_whole_result(answer.items.len()));
        }
        Some(environment.limits.check().map(|()| answer))
    }

    fn store_result(
        &self,
        key: Fingerprint,
        keyed_by: KeyedBy,
        text: &Option<Arc<str>>,
        answer: &Answer,
        environment: &Environment<'_>,
        (cost, uncached_cost): (f32, f32),
    ) -> bool {
        let most_bytes = if self.settings.reuse_always { usize::MAX } else { SMALL_RESULT + cost as usize };
        CachedResult::of(&answer.items, most_bytes.min(self.largest_entry())).is_some_and(|result| {
            let serialization = answer.serialization.clone().filter(|_| keyed_by != KeyedBy::ResolvedForm);
            let (commit, text) = (environment.view.map(View::commit), text.clone());
            self.admit(Entry::new(
                key,
                Content::Result { commit, result, serialization, keyed_by, uncached_cost, text },
                cost,
            ))
        })
    }
}
