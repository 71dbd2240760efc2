//! `scrubjay shell`: reads queries and commands at a prompt.

mod completion;
mod pager;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::ValueEnum;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config};

use self::completion::Names;
use self::pager::Pager;
use super::{schema, stats, update};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{Format, OutputFlags};
use crate::cli::query_flags::{CacheFlags, QueryFlags, parse_binding};
use crate::cli::reading::{Opened, ReadFlags};
use crate::cli::session::Session;
use crate::cli::terminal::{FAINT, say};
use crate::cli::units::{counted, time};

type Editor = rustyline::Editor<Names, FileHistory>;

/// Each command, its argument and what it does.
const COMMANDS: [(&str, &str, &str); 13] = [
    (":more", "", "Show the next items of the last result"),
    (":all", "", "Show all of the last result, uncut"),
    (":explain", "QUERY", "Run a query and show its plan"),
    (":update", "QUERY", "Run an updating query, and commit"),
    (":schema", "[DEPTH]", "Draw the paths that occur"),
    (":stats", "", "Count the documents and nodes"),
    (":var", "NAME=VALUE", "Bind a variable"),
    (":ns", "PREFIX=URI", "Bind a prefix"),
    (":default-ns", "[URI]", "Set or clear the default namespace"),
    (":format", "FORMAT", "Print as xml, text, json, jsonl or csv"),
    (":indent", "", "Turn indentation on or off"),
    (":help", "", "Show this"),
    (":quit", "", "Leave, as Ctrl-D does"),
];

/// Run queries at a prompt, with history and completion
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay shell library.sj")]
pub struct Shell {
    /// A database, or XML (files, folders or archives) to load into a temporary one
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    #[command(flatten)]
    flags: QueryFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    cache: CacheFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

struct State {
    session: Session,
    flags: QueryFlags,
    output: OutputFlags,
    /// Set by Ctrl-C.
    interrupted: Arc<AtomicBool>,
    last: Option<Pager>,
    /// Whether the database is removed when the shell ends.
    is_temporary: bool,
}

impl Shell {
    pub fn run(mut self) -> Outcome {
        if self.sources.iter().any(|source| source.as_os_str() == "-") {
            return Err(Failure::Message(
                "the shell reads its queries from standard input, so the XML cannot be there".into(),
            ));
        }
        let (opened, reading) =
            Opened::sources(&self.sources, self.cache.options(), &self.reading, &self.flags.namespaces)?;
        self.flags.file_reading = Some(reading);
        let interrupted = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register(signal_hook::consts::SIGINT, interrupted.clone())?;
        opened.database.preload_cache()?;
        let session = Session::new(opened.database.clone());
        let mut state = State {
            session,
            flags: self.flags,
            output: self.output,
            interrupted,
            last: None,
            is_temporary: opened.is_temporary(),
        };

        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor = config.and_then(|config| Editor::with_config(config.build())).map_err(io::Error::other)?;
        editor.set_helper(Some(Names::new(opened.database.clone())));
        let is_interactive = io::stdin().is_terminal();
        // The shell is of use without its history, so trouble with that file is passed over.
        let history = history_file().filter(|_| is_interactive).inspect(|file| _ = editor.load_history(file));
        if is_interactive {
            let documents = counted(opened.database.stats()?.documents, "document");
            say(&format!("{documents}. Type a query, or :help. Tab completes names, and Ctrl-D leaves."));
        }
        while let Some(entry) = state.read(&mut editor)? {
            _ = editor.add_history_entry(&entry);
            history.as_ref().inspect(|file| _ = editor.append_history(file));
            state.interrupted.store(false, Ordering::Relaxed);
            match entry.trim() {
                ":quit" | ":q" | "quit" | "exit" => break,
                "" => {}
                _ => match state.execute(&entry) {
                    Err(failure) if failure.is_closed_pipe() => return Err(failure),
                    outcome => outcome.unwrap_or_else(|failure| failure.report()),
                },
            }
        }
        Ok(())
    }
}

impl State {
    /// Reads lines until they make a whole entry, or one is empty. `None` is the end of the input.
    fn read(&self, editor: &mut Editor) -> Outcome<Option<String>> {
        let mut entry = String::new();
        loop {
            match editor.readline(if entry.is_empty() { "scrubjay> " } else { "     ...> " }) {
                Ok(line) if line.trim().is_empty() => return Ok(Some(entry)),
                Ok(line) => entry = if entry.is_empty() { line } else { format!("{entry}\n{line}") },
                Err(ReadlineError::Interrupted) => return Ok(Some(String::new())),
                Err(ReadlineError::Eof) => return Ok(Some(entry).filter(|entry| !entry.is_empty())),
                Err(error) => return Err(io::Error::other(error).into()),
            }
            let query = entry.strip_prefix(":explain ").or(entry.strip_prefix(":update ")).unwrap_or(&entry);
            if query.starts_with(':') || !scrubjay_query::inspect::is_unfinished(query) {
                return Ok(Some(entry));
            }
        }
    }

    fn execute(&mut self, entry: &str) -> Outcome {
        let (command, argument) = entry.trim().split_once(char::is_whitespace).unwrap_or((entry.trim(), ""));
        let argument = argument.trim();
        let misused = |cause| Failure::Message(format!("{command}: {cause}"));
        match command {
            ":more" | ":all" => {
                let pager = self.last.as_mut().ok_or_else(|| misused("there is no result yet".into()))?;
                match command {
                    ":more" => pager.show_page(&self.output, &self.interrupted)?,
                    _ => pager.show_all(&self.output, &self.interrupted)?,
                }
            }
            ":explain" => self.query(argument, true)?,
            ":update" => self.update(argument)?,
            ":schema" => {
                let depth = Some(argument).filter(|depth| !depth.is_empty()).map(str::parse).transpose();
                schema::draw(&self.session.database.schema()?, depth.map_err(|_| misused("expected a depth".into()))?)?;
            }
            ":stats" => stats::print(&self.session.database, false)?,
            ":var" | ":ns" => {
                // A name that cannot be bound would fail every later query, so it is tried first.
                let (name, value) = parse_binding(argument).map_err(misused)?;
                let trial = self.flags.query("()");
                let (trial, bindings) = match command {
                    ":var" => (trial.declare(&name), &mut self.flags.variables),
                    _ => (trial.namespace(&name, &value), &mut self.flags.namespaces),
                };
                trial.prepare().map(|_| bindings.push((name, value)))?;
            }
            ":default-ns" => self.flags.default_ns = Some(argument.into()),
            ":format" => self.output.format = Some(Format::from_str(argument, true).map_err(misused)?),
            ":indent" => self.output.indent ^= true,
            ":help" => {
                say("A query that is unfinished goes on in the next line. An empty line ends it, and Ctrl-C stops it.");
                for (command, argument, effect) in COMMANDS {
                    say(&format!("  {:<20}{effect}", format!("{command} {argument}")));
                }
            }
            _ if command.starts_with(':') => return Err(misused("there is no such command; :help lists them".into())),
            _ => self.query(entry, false)?,
        }
        Ok(())
    }

    fn update(&mut self, text: &str) -> Outcome {
        if self.is_temporary {
            return Err(Failure::Message(
                "this is a temporary copy of the XML; to edit it, load it into a database".into(),
            ));
        }
        let query = self.session.prepared(self.flags.query(text).cancel_token(self.interrupted.clone().into()))?;
        say(&update::summary(&self.session.database.update(&query)?, false));
        Ok(())
    }

    fn query(&mut self, text: &str, explain: bool) -> Outcome {
        self.last = None;
        let query = self.flags.query(text).explain(explain).cancel_token(self.interrupted.clone().into());
        let run = self.session.run(query)?;
        self.last.insert(Pager::new(run.answer.clone())).show_page(&self.output, &self.interrupted)?;
        run.answer.explanation().inspect(|explanation| say(&explanation.to_string()));
        let (items, reuse, support) =
            (counted(run.answer.len() as u64, "item"), run.answer.reuse(), run.answer.support());
        let saved = Some(run.answer.saved()).filter(|saved| !saved.is_zero());
        let saved = saved.map(|saved| format!(", saved: {}", time(saved))).unwrap_or_default();
        say(&format!("{FAINT}{items} in {}, reuse: {reuse}, support: {support}%{saved}{FAINT:#}", time(run.time)));
        Ok(self.session.give_hints(&run.query, run.answer.is_empty(), ":")?)
    }
}

fn history_file() -> Option<PathBuf> {
    let set = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder = set("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("scrubjay");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}
