//! Hands over a query's result item by item, and stores it too if it proves small.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use scrubjay_joins::Report;
use scrubjay_query::atomic::Result;
use scrubjay_query::{Environment, Item, Limits, Program, ResultCollector, Sequence};

use crate::answer::{Answer, Evaluated, Query, bound_text_paths_without_cache, run};
use crate::{Cache, Core};

/// The items that are gathered count toward the query's memory limit, so they may take only this share of it.
const MEMORY_LIMIT_SHARE: usize = 8;

/// Runs a query, whose compiled form is `program`, until its end or until `receive` breaks. `stops_early`
/// says that `receive` is likely to.
pub fn stream(
    cache: Option<&Cache>,
    (query, program): (Query<'_>, &Program),
    environment: &Environment<'_>,
    report: &mut Report,
    stops_early: bool,
    receive: &mut dyn FnMut(Item) -> ControlFlow<()>,
) -> Result<()> {
    let (core, mut is_handed_over) = (cache.map(|Cache(core)| &**core), false);
    let mut evaluate = |program: &Program, cache: Option<&Core>, report: &mut Report| {
        if !program.gains_by_streaming(stops_early) {
            return Ok(Evaluated { answer: Some(run(program, cache, environment, report)?), waited: Duration::ZERO });
        }
        is_handed_over = true;
        let room = core.map(|core| core.largest_entry().min(environment.limits.memory / MEMORY_LIMIT_SHARE));
        let (mut collector, mut waited) = (room.map(ResultCollector::new), Duration::ZERO);
        let flow = program.stream(environment, cache.map(|core| core as _), report, &mut |item| {
            collector.take_if(|collector| !collector.push(&item));
            // The cost matters only for a result that may be stored.
            let started = collector.is_some().then(Instant::now);
            let flow = receive(item);
            waited += started.map_or(Duration::ZERO, |started| started.elapsed());
            flow
        })?;
        let whole = collector.filter(|_| flow.is_continue());
        Ok(Evaluated { answer: whole.map(|collector| Answer::new(collector.finish(), program)), waited })
    };
    let answer = match core {
        Some(core) => core.answer(query, Some(program), environment, report, evaluate)?,
        None => {
            bound_text_paths_without_cache(environment);
            evaluate(program, None, report)?.answer
        }
    };
    answer.filter(|_| !is_handed_over).map_or(Ok(()), |answer| hand_over(answer.items, &environment.limits, receive))
}

/// The items are all computed, so the time limit no longer applies. Cancelling does.
fn hand_over(items: Sequence, limits: &Limits, receive: &mut dyn FnMut(Item) -> ControlFlow<()>) -> Result<()> {
    for item in items {
        if limits.cancel.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            limits.check()?;
        }
        if receive(item).is_break() {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use scrubjay_query::{StaticOptions, prepare};
    use scrubjay_storage::{Segment, View};

    use super::*;

    #[test]
    fn the_text_paths_of_a_segment_count_once_however_many_parts_share_it() {
        let segment = Segment::from_xml("d", "<p>a<b/>c</p>").unwrap();
        let (view, options) = (View::of([segment.clone(), segment.clone()]), StaticOptions::default());
        let environment = Environment { view: Some(&view), ..Environment::default() };
        crate::answer(None, Query::Text("//p/text()[. = 'c']", &options), &environment, &mut Report::default())
            .unwrap();
        assert!(segment.text_path_bytes() > 0);
        assert_eq!(view.bound_text_paths(usize::MAX), segment.text_path_bytes());
    }

    #[test]
    fn with_no_cache_text_paths_are_released_whether_or_not_the_next_query_is_streamed() {
        let segment = Segment::from_xml("d", &format!("<r>{}</r>", "<p>a<b/>c</p>".repeat(1000))).unwrap();
        let (view, options) = (View::of([segment.clone()]), StaticOptions::default());
        let environment = Environment { view: Some(&view), ..Environment::default() };
        let run = |text: &str, is_streamed: bool| {
            let (query, report) = (Query::Text(text, &options), &mut Report::default());
            if is_streamed {
                let program = prepare(text, &options).unwrap();
                stream(None, (query, &program), &environment, report, false, &mut |_| ControlFlow::Continue(()))
                    .unwrap();
            } else {
                crate::answer(None, query, &environment, report).unwrap();
            }
            segment.text_path_bytes()
        };
        for is_streamed in [false, true] {
            assert!(run("//p/text()[. = 'c']", is_streamed) > 1 << 10);
            assert_eq!(run("1", is_streamed), 0);
        }
    }
}
