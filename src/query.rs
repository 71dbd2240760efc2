//! A query with all that it runs under, and the one place where queries are run.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use scrubjay_cache::Cache;
use scrubjay_extract::PatternId;
use scrubjay_joins::Report;
use scrubjay_query::atomic::{QName, ns, text};
use scrubjay_query::footprint::{Analysis, analyse};
use scrubjay_query::inspect::{self, TestedName};
use scrubjay_query::{ColumnUse, Environment, Limits, Program, StaticOptions};
use scrubjay_storage::View;

use crate::extract::guard::holdings;
use crate::value::{Provenance, verified};
use crate::{Answer, CancelToken, Database, Error, ErrorKind, Item, Result, Sequence, Unordered};

/// The text of a query, with its variables, namespaces and limits.
///
/// It belongs to no database, and can be run any number of times with [`Database::run`](crate::Database::run).
/// The value of a variable is always data: it is never read as part of the query.
///
/// ```
/// use std::time::Duration;
/// use scrubjay::{Database, Query};
///
/// let db = Database::in_memory()?;
/// db.put("shop.xml", "<shop xmlns='urn:shop'><jar price='3'>fig</jar><jar price='5'>plum</jar></shop>")?;
///
/// let cheaper = Query::new("//s:jar[@price < $most]")
///     .namespace("s", "urn:shop")
///     .declare("most")
///     .time_limit(Duration::from_secs(1))
///     .prepare()?;
/// assert_eq!(db.run(&cheaper.clone().bind("most", 4))?.len(), 1);
/// assert_eq!(db.run(&cheaper.bind("most", 9))?.len(), 2);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Query {
    definition: Arc<Definition>,
    variables: Vec<(QName, scrubjay_query::Sequence)>,
    context_item: Option<scrubjay_query::Item>,
    /// Where the nodes among the variables and the context item are stored.
    provenance: Provenance,
    limits: Limits,
    time_limit: Option<Duration>,
    threads: usize,
    columns: ColumnUse,
    explain: bool,
}

/// What compilation depends on.
#[derive(Clone)]
struct Definition {
    text: String,
    statics: StaticOptions,
    program: Option<Program>,
    /// The first argument of a setter that could not be used. Running or preparing reports it.
    fault: Option<String>,
}

impl Query {
    /// A query with no variables, no access to files and no time limit.
    pub fn new(text: impl Into<String>) -> Query {
        let definition = Definition { text: text.into(), statics: Default::default(), program: None, fault: None };
        Query {
            definition: Arc::new(definition),
            variables: Vec::new(),
            context_item: None,
            provenance: Provenance::default(),
            limits: Limits::default(),
            time_limit: None,
            threads: 0,
            columns: ColumnUse::default(),
            explain: false,
        }
    }

    /// The query's text.
    pub fn text(&self) -> &str {
        &self.definition.text
    }

    /// The prefixes that [`namespace`](Self::namespace) has bound, with their namespaces.
    pub fn namespaces(&self) -> impl Iterator<Item = (&str, &str)> {
        self.definition.statics.namespaces.iter().map(|(prefix, uri)| (prefix.as_str(), uri.as_str()))
    }

    /// Binds a prefix, unless the query's prolog binds it anew. The empty prefix sets the
    /// [default namespace](Self::default_namespace).
    pub fn namespace(mut self, prefix: &str, uri: impl Into<String>) -> Self {
        let uri = uri.into();
        if prefix.is_empty() {
            return self.default_namespace(uri);
        } else if !text::is_ncname(prefix) || prefix == "xmlns" || (prefix == "xml") != (uri == ns::XML) {
            return self.refuse(format!("'{prefix}' cannot be the prefix of the namespace {uri}"));
        }
        let namespaces = &mut self.statics().namespaces;
        namespaces.retain(|(known, _)| known != prefix);
        namespaces.push((prefix.into(), uri));
        self
    }

    /// The namespace of the element names that have no prefix.
    pub fn default_namespace(mut self, uri: impl Into<String>) -> Self {
        self.statics().default_element_namespace = Some(uri.into());
        self
    }

    /// Reads the query, and converts its operands, as XPath 1.0 does.
    pub fn xpath1(mut self, xpath1: bool) -> Self {
        self.statics().xpath1 = xpath1;
        self
    }

    /// Lets the query read local files: documents, text and library modules. It is off by default,
    /// and the network is never used.
    pub fn allow_files(mut self, allow: bool) -> Self {
        self.statics().resources.files = allow;
        self
    }

    /// Says how the XML files that the query [may read](Self::allow_files) are read.
    pub fn file_reading(mut self, reading: crate::FileReading) -> Self {
        self.statics().resources.reading = Some(reading.0);
        self
    }

    /// Lets the query read the process's environment variables. It is off by default.
    pub fn allow_environment(mut self, allow: bool) -> Self {
        self.statics().resources.environment = allow;
        self
    }

    /// What the query's relative URIs are resolved against.
    pub fn base_uri(mut self, uri: impl Into<String>) -> Self {
        self.statics().base_uri = Some(uri.into());
        self
    }

    /// Lets the query use a variable that its prolog does not declare, and that gets its value
    /// after [`prepare`](Self::prepare).
    pub fn declare(self, name: &str) -> Self {
        self.with_variable(name, |_, _| ())
    }

    /// Gives a variable a value, in place of any earlier one. The query need not declare it.
    ///
    /// The name is a local name, has a prefix that [`namespace`](Self::namespace) has already
    /// bound, or is written `Q{uri}local`.
    pub fn bind(self, name: &str, value: impl Into<Sequence>) -> Self {
        let (value, provenance) = value.into().into_parts();
        self.with_variable(name, |query, name| {
            query.provenance.include(&provenance);
            query.variables.retain(|(known, _)| *known != name);
            query.variables.push((name, value));
        })
    }

    /// Starts relative paths at this item, and not at every document.
    pub fn context_item(mut self, item: impl Into<Item>) -> Self {
        let (item, provenance) = item.into().into_parts();
        self.provenance.include(&provenance);
        self.context_item = Some(item);
        self
    }

    /// Stops each run after this long, with [`ErrorKind::TimedOut`].
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Stops a run whose values take more bytes than this, with [`ErrorKind::LimitExceeded`]. The
    /// default is 4 GiB.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.limits.memory = bytes;
        self
    }

    /// The most threads that one run may use. The default, 0, is one for each core. A small query stays on
    /// the thread that runs it in any case, and no answer depends on the number.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Stops a run once the token is cancelled, with [`ErrorKind::Cancelled`].
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.limits.cancel = Some(token.0);
        self
    }

    /// Records how the query is answered, for [`Answer::explanation`]. A [`Stream`](crate::Stream) has none.
    pub fn explain(mut self, explain: bool) -> Self {
        self.explain = explain;
        self
    }

    /// Runs the query with no rewrites and no joins, for tests to compare with. It is no part of the API.
    #[doc(hidden)]
    pub fn as_written(mut self) -> Self {
        self.statics().plain = true;
        self
    }

    /// Evaluates every loop by columns, or none, for tests to compare. It is no part of the API.
    #[doc(hidden)]
    pub fn by_columns(mut self, always: bool) -> Self {
        self.columns = if always { ColumnUse::Always } else { ColumnUse::Never };
        self
    }

    /// Compiles the query now, once for all its runs and clones. Binding values and setting limits
    /// keeps it compiled, and any other change undoes this.
    ///
    /// # Errors
    ///
    /// Fails with the query's static errors.
    pub fn prepare(mut self) -> Result<Query> {
        let _span = tracing::debug_span!("prepare", text = self.text()).entered();
        let Definition { text, statics, .. } = self.valid_definition()?;
        let program = scrubjay_query::prepare(text, statics).map_err(|error| Error::of_query(&error, Some(text)))?;
        Arc::make_mut(&mut self.definition).program = Some(program);
        Ok(self)
    }

    /// Whether the query is an updating one, which only [`Database::update`] and its like can run.
    ///
    /// # Errors
    ///
    /// Fails with the query's static errors.
    pub fn is_updating(&self) -> Result<bool> {
        Ok(self.program()?.is_updating())
    }

    pub(crate) fn run(&self, cache: Option<&Cache>, view: Arc<View>) -> Result<Answer> {
        let query = self.for_cache()?;
        self.require_coverage(&view)?;
        let mut report = self.new_report();
        let outcome = evaluate(self.text(), query, cache, &self.environment(&view), &mut report);
        Answer::new(outcome, self.provenance(view), report)
    }

    pub(crate) fn new_report(&self) -> Report {
        if self.explain { Report::explaining() } else { Report::default() }
    }

    /// The form under which the cache knows the query.
    pub(crate) fn for_cache(&self) -> Result<scrubjay_cache::Query<'_>> {
        let Definition { text, statics, program, .. } = self.valid_definition()?;
        Ok(program.as_ref().map_or(scrubjay_cache::Query::Text(text, statics), scrubjay_cache::Query::Prepared))
    }

    /// The compiled query. One that is not prepared is compiled now.
    pub(crate) fn program(&self) -> Result<Program> {
        let Definition { text, statics, program, .. } = self.valid_definition()?;
        let program = program.clone().map_or_else(|| scrubjay_query::prepare(text, statics), Ok);
        program.map_err(|error| Error::of_query(&error, Some(text)))
    }

    /// Where the nodes of a result on `view` may be stored.
    pub(crate) fn provenance(&self, view: Arc<View>) -> Provenance {
        let mut provenance = Provenance::of(view);
        provenance.include(&self.provenance);
        provenance
    }

    pub(crate) fn run_unordered(&self, database: &Database, view: Arc<View>) -> Result<Unordered> {
        let Definition { text, statics, program, .. } = self.valid_definition()?;
        self.require_coverage(&view)?;
        let program = program.clone().map_or_else(|| scrubjay_query::prepare(text, statics), Ok);
        let (environment, cache) = (self.environment(&view), database.cache().inspect(|cache| cache.follow(&view)));
        let paths = program.and_then(|program| {
            program.pending_paths(&environment, cache.map(Cache::for_queries), &mut Report::default())
        });
        Ok(match verified(&view, paths)?.map_err(|error| Error::of_query(&error, Some(text)))? {
            Some(paths) => {
                Unordered::of_paths(database.clone(), Provenance::of(view.clone()), environment.limits, paths)
            }
            None => Unordered::of_answer(database.clone(), self.run(cache, view.clone())?),
        })
    }

    /// Fails if the query would read what an extract may lack. Returns the patterns that cover it.
    #[inline]
    pub(crate) fn require_coverage(&self, view: &View) -> Result<Option<Arc<[PatternId]>>> {
        self.stay_within_given_nodes()?;
        let Some(extract) = holdings(view)? else { return Ok(None) };
        let Definition { text, statics, .. } = self.valid_definition()?;
        let patterns = extract.check_coverage(text, statics, &self.environment(view));
        patterns.map(Some).map_err(|error| Error::of_extract(error, Some(text)))
    }

    /// Fails if the query may go up or sideways from a bound node that came from an extract. Such a node is whole,
    /// but what is around it may be pruned.
    #[inline]
    pub(crate) fn stay_within_given_nodes(&self) -> Result<()> {
        if self.provenance.is_extract() && self.analysis()?.leaves_given_nodes {
            return Err(Error::new(
                ErrorKind::Uncovered,
                "the query may look outside a node that came from an extract",
            ));
        }
        Ok(())
    }

    pub(crate) fn analysis(&self) -> Result<Analysis> {
        let Definition { text, statics, .. } = self.valid_definition()?;
        let analysis = analyse(text, statics, &self.variables, self.context_item.as_ref());
        analysis.map_err(|error| Error::of_query(&error, Some(text)))
    }

    pub(crate) fn environment<'a>(&'a self, view: &'a View) -> Environment<'a> {
        let deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Environment {
            view: Some(view),
            variables: &self.variables,
            context_item: self.context_item.clone(),
            resources: self.definition.statics.resources.clone(),
            limits: Limits { deadline, ..self.limits.clone() },
            threads: self.threads,
            columns: self.columns,
            ..Environment::default()
        }
    }

    pub(crate) fn name_tests(&self) -> Result<Vec<TestedName>> {
        let Definition { text, statics, .. } = self.valid_definition()?;
        inspect::tested_names(text, statics).map_err(|error| Error::of_query(&error, Some(text)))
    }

    /// Fails if a setter was given an argument that it could not use.
    fn valid_definition(&self) -> Result<&Definition> {
        match &self.definition.fault {
            None => Ok(&self.definition),
            Some(fault) => Err(Error::new(ErrorKind::InvalidInput, fault)),
        }
    }

    fn refuse(mut self, fault: String) -> Self {
        Arc::make_mut(&mut self.definition).fault.get_or_insert(fault);
        self
    }

    fn statics(&mut self) -> &mut StaticOptions {
        let definition = Arc::make_mut(&mut self.definition);
        definition.program = None;
        &mut definition.statics
    }

    fn with_variable(mut self, written: &str, then: impl FnOnce(&mut Query, QName)) -> Self {
        let Some(name) = self.variable_name(written) else {
            return self.refuse(format!("'{written}' is not the name of a variable"));
        };
        if !self.definition.statics.variables.contains(&name) {
            // A compiled query has a declaration for each variable that it uses, so it stays valid.
            Arc::make_mut(&mut self.definition).statics.variables.push(name.clone());
        }
        then(&mut self, name);
        self
    }

    fn variable_name(&self, written: &str) -> Option<QName> {
        let written = written.strip_prefix('$').unwrap_or(written);
        if let Some((uri, local)) = written.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            return text::is_ncname(local).then(|| QName::new("", uri, local));
        }
        let (prefix, local) = QName::split(written)?;
        let bound = self.namespaces().find(|(known, _)| *known == prefix);
        let uri = match (prefix, bound) {
            (_, Some((_, uri))) => uri,
            ("", None) => "",
            ("local", None) => ns::LOCAL,
            _ => return None,
        };
        Some(QName::new(prefix, uri, local))
    }
}

/// What [`Query::run`] does for a query with no settings, without making one.
pub(crate) fn run_text(text: &str, cache: Option<&Cache>, view: Arc<View>) -> Result<Answer> {
    let (statics, mut report) = (StaticOptions::default(), Report::default());
    let environment = Environment { view: Some(&view), ..Environment::default() };
    if let Some(extract) = holdings(&view)? {
        extract.check_coverage(text, &statics, &environment).map_err(|error| Error::of_extract(error, Some(text)))?;
    }
    let outcome = evaluate(text, scrubjay_cache::Query::Text(text, &statics), cache, &environment, &mut report);
    Answer::new(outcome, Provenance::of(view), report)
}

fn evaluate(
    text: &str,
    query: scrubjay_cache::Query<'_>,
    cache: Option<&Cache>,
    environment: &Environment<'_>,
    report: &mut Report,
) -> Result<scrubjay_cache::Answer> {
    let _span = tracing::debug_span!("query", text).entered();
    let answer = scrubjay_cache::answer(cache, query, environment, report);
    let answer = answer.map_err(|error| Error::of_query(&error, Some(text)))?;
    tracing::debug!(items = answer.items.len(), reuse = report.reuse().as_str(), support = report.support());
    Ok(answer)
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut query = f.debug_struct("Query");
        query.field("text", &self.text()).field("prepared", &self.definition.program.is_some()).finish_non_exhaustive()
    }
}
