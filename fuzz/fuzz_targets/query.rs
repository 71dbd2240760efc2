//! Any text is refused or runs. Where navigation and the optimized plan both succeed, they agree.
#![no_main]

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use scrubjay_query::{Environment, Limits, Result, StaticOptions, prepare};
use scrubjay_storage::{Segment, View};

const XML: &str = "<r><a id='1'><b>2</b><b>x y</b></a><!--c--><a id='2'>t<a><b>3</b></a><c/></a></r>";
static VIEW: LazyLock<View> = LazyLock::new(|| View::of([Segment::from_xml("d", XML).unwrap()]));

/// `None` for a result that cannot be compared.
fn run(text: &str, plain: bool) -> Result<Option<Vec<String>>> {
    // A tab at the end selects XPath 1.0, so that the fuzzer can reach both modes.
    let program = prepare(text, &StaticOptions { plain, xpath1: text.ends_with('\t'), ..StaticOptions::default() })?;
    let deadline = Some(Instant::now() + Duration::from_millis(100));
    let limits = Limits { deadline, memory: 32 << 20, depth: 2000, ..Limits::default() };
    let items = program.run(&Environment { view: Some(&VIEW), limits, ..Environment::default() })?;
    let values = items.iter().take(1000).map(|item| item.string_value().map(Into::into).ok());
    Ok(values.collect::<Option<_>>().filter(|_| program.is_repeatable()))
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let (Ok(Some(navigated)), Ok(Some(optimized))) = (run(text, true), run(text, false)) {
        assert_eq!(navigated, optimized);
    }
});
