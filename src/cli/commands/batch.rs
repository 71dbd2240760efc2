//! `scrubjay batch`: one request a line on standard input, and one JSON reply a line.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use scrubjay::{Database, ErrorKind, Item, Origin, Query, Sequence};
use serde::Deserialize;
use serde_json::Value;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::json::{text_of, write_string};
use crate::cli::query_flags::{CacheFlags, QueryFlags};
use crate::cli::session::{Run, Session};

/// A reply is put together in memory, so that an error halfway through it can take its place.
const MOST_REPLY_BYTES: usize = 2 << 30;

const EXAMPLES: &str = r#"Requests:
  //book[price > 50]/title
  {"query": "//p:book[@id = $id]", "variables": {"id": "b7"}, "namespaces": {"p": "urn:books"}}
  {"put": "new.xml", "xml": "<book/>"}
  {"delete": "old.xml"}
  {"update": "delete nodes //book[@id = $id]", "variables": {"id": "b7"}}

Replies:
  {"count": 1, "items": ["Corvids"], "micros": 14.2, "reuse": "contained", "support": 67, "saved_micros": 31.5}
  {"ok": true}
  {"ok": true, "documents": 2}
  {"error": "XPST0003", "message": "..."}"#;

/// Answer one request a line from standard input, with one line of JSON each
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Batch {
    /// The database's folder. It is created if the first request is a put
    db: PathBuf,
    /// Leave the items out of the replies
    #[arg(long)]
    count_only: bool,
    #[command(flatten)]
    flags: QueryFlags,
    #[command(flatten)]
    cache: CacheFlags,
}

/// Which fields are present decides what is asked for.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Request {
    query: Option<String>,
    variables: Option<BTreeMap<String, Value>>,
    namespaces: Option<BTreeMap<String, String>>,
    put: Option<String>,
    xml: Option<String>,
    delete: Option<String>,
    extract: Option<String>,
    update: Option<String>,
}

/// The code and the message of an error reply.
struct Refusal(String, String);

impl Refusal {
    fn bad_request(message: impl ToString) -> Refusal {
        Refusal("BadRequest".into(), message.to_string())
    }
}

impl<T: Into<Failure>> From<T> for Refusal {
    fn from(failure: T) -> Refusal {
        match failure.into() {
            Failure::Library(error) => {
                Refusal(error.code().map_or_else(|| format!("{:?}", error.kind()), String::from), error.to_string())
            }
            Failure::Message(message) => Refusal::bad_request(message),
            Failure::Coded(code, message) => Refusal(code.into(), message),
        }
    }
}

impl Batch {
    pub fn run(self) -> Outcome {
        let (mut input, mut out) = (io::stdin().lock(), io::stdout().lock());
        let (mut line, mut reply) = (Vec::new(), Vec::new());
        let session = Session::new(self.open(&mut input, &mut line)?);
        // Loading the cache is no part of the first query's time.
        session.database.preload_cache()?;
        while !line.is_empty() || input.read_until(b'\n', &mut line)? > 0 {
            // Even a defect of ours ends only its own request. A write that it interrupts is rolled back.
            let serve = AssertUnwindSafe(|| self.serve(parse(&line)?, &session, &mut reply));
            let defect = || Refusal("Internal".into(), "scrubjay has a defect; standard error says where".into());
            if let Err(Refusal(code, message)) = catch_unwind(serve).unwrap_or_else(|_| Err(defect())) {
                reply.clear();
                write!(reply, r#"{{"error": {}, "message": {}}}"#, Value::from(code), Value::from(message))?;
            }
            reply.push(b'\n');
            out.write_all(&reply)?;
            out.flush()?;
            line.clear();
            reply.clear();
        }
        Ok(())
    }

    /// A mistyped path must not pass for an empty database, so only a put creates one. To see
    /// whether one comes, this may read the first line.
    fn open(&self, input: &mut impl BufRead, line: &mut Vec<u8>) -> Outcome<Database> {
        match self.cache.options().create(false).open(&self.db) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                input.read_until(b'\n', line)?;
                let create = parse(line).is_ok_and(|request| request.put.is_some());
                Ok(self.cache.options().create(create).open(&self.db)?)
            }
            opened => Ok(opened?),
        }
    }

    fn serve(&self, request: Request, session: &Session, reply: &mut Vec<u8>) -> Result<(), Refusal> {
        match request {
            Request {
                update: Some(text),
                variables,
                namespaces,
                query: None,
                put: None,
                xml: None,
                delete: None,
                extract: None,
            } => {
                let query = self.query(&text, namespaces.unwrap_or_default(), variables.unwrap_or_default())?;
                let query = session.prepared(query)?;
                let documents = session.database.update(&query)?.documents.len();
                return Ok(write!(reply, r#"{{"ok": true, "documents": {documents}}}"#)?);
            }
            Request { update: Some(_), .. } => return Err(Refusal::bad_request("an update is a request of its own")),
            Request { extract: Some(text), query: None, put: None, xml: None, delete: None, .. } => {
                let parts = session.database.exchange(&BASE64_STANDARD.decode(text).map_err(Refusal::bad_request)?)?;
                return Ok(write!(reply, r#"{{"extract": "{}"}}"#, BASE64_STANDARD.encode(parts))?);
            }
            Request {
                query: Some(text),
                variables,
                namespaces,
                put: None,
                xml: None,
                delete: None,
                extract: None,
                update: None,
            } => {
                let query = self.query(&text, namespaces.unwrap_or_default(), variables.unwrap_or_default())?;
                return self.write_answer(&session.run(query)?, reply);
            }
            Request { put: Some(name), xml: Some(xml), query: None, delete: None, extract: None, .. } => {
                session.database.put(&name, xml)?;
            }
            Request { delete: Some(name), query: None, put: None, xml: None, extract: None, .. } => {
                if !session.database.delete(&name)? {
                    return Err(Refusal("FODC0002".into(), format!("there is no document named '{name}'")));
                }
            }
            _ => {
                return Err(Refusal::bad_request(
                    r#"a request has "query", or "update", or "put" and "xml", or "delete", or "extract""#,
                ));
            }
        }
        Ok(reply.write_all(br#"{"ok": true}"#)?)
    }

    fn query(
        &self,
        text: &str,
        namespaces: BTreeMap<String, String>,
        variables: BTreeMap<String, Value>,
    ) -> Result<Query, Refusal> {
        let query =
            namespaces.into_iter().fold(self.flags.query(text), |query, (prefix, uri)| query.namespace(&prefix, uri));
        variables.iter().try_fold(query, |query, (name, value)| {
            let items = match value {
                Value::Null => Some(Sequence::default()),
                Value::Array(members) => members.iter().map(scalar).collect(),
                value => scalar(value).map(Sequence::from),
            };
            let refusal =
                || format!("${name} must be a string, a number, a boolean, null or an array of the first three");
            Ok(query.bind(name, items.ok_or_else(|| Refusal::bad_request(refusal()))?))
        })
    }

    fn write_answer(&self, Run { answer, time, .. }: &Run, reply: &mut Vec<u8>) -> Result<(), Refusal> {
        write!(reply, r#"{{"count": {}"#, answer.len())?;
        if !self.count_only {
            let most = self.flags.memory_limit.unwrap_or(MOST_REPLY_BYTES);
            reply.write_all(br#", "items": ["#)?;
            for (index, item) in self.flags.shown(answer.items()).iter().enumerate() {
                // Each item to come takes at least its quotes and a separator.
                if reply.len().saturating_add((answer.len() - index).saturating_mul(4)) > most {
                    return Err(Refusal("XPDY0130".into(), format!("the reply would take more than {most} bytes")));
                }
                reply.write_all(if index > 0 { b", " } else { b"" })?;
                write_string(&text_of(&item, true)?, reply)?;
            }
            reply.push(b']');
        }
        let (micros, reuse, support) = (time.as_secs_f64() * 1e6, answer.reuse(), answer.support());
        write!(reply, r#", "micros": {micros:.3}, "reuse": "{reuse}", "support": {support}"#)?;
        Ok(write!(reply, r#", "saved_micros": {:.3}}}"#, answer.saved().as_secs_f64() * 1e6)?)
    }
}

fn parse(line: &[u8]) -> Result<Request, Refusal> {
    let line =
        str::from_utf8(line).map_err(|error| Refusal::bad_request(format!("the request is not UTF-8: {error}")))?;
    let line = line.trim_start_matches('\u{FEFF}').trim_end_matches(['\n', '\r']);
    match line.starts_with('{') {
        true => serde_json::from_str(line).map_err(Refusal::bad_request),
        false => Ok(Request { query: Some(line.into()), ..Request::default() }),
    }
}

fn scalar(value: &Value) -> Option<Item> {
    match value {
        Value::String(text) => Some(Item::untyped(text)),
        Value::Bool(truth) => Some((*truth).into()),
        Value::Number(number) => number.as_i64().map(Item::from).or(number.as_f64().map(Item::from)),
        _ => None,
    }
}
