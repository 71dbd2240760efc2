//! The other engines, each a child process behind one line protocol.
//!
//! A driver loads the files in its arguments and replies. It then reads requests: `time QUERY`,
//! `check QUERY`, `update QUERY` or `serialize`. Each reply is `COUNT MICROSECONDS DIGEST`, or `capped`. The digest
//! covers the first 4 KiB of the string values of 20 evenly spaced items, and is 0 unless checking.
//! Maps, arrays and fractions, which engines write in different ways, count as empty.
//! A query's time lasts until the driver has gone through the result in order and read each node's name.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use crate::measure::{Reply, Result};

/// A peer's query is stopped after this long, and counted as if it had then finished.
pub const CAP: Duration = Duration::from_secs(5);
pub const UPDATE_CAP: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Engine {
    Pugixml,
    BaseX,
    Saxon,
    Libxml2,
    DuckDb,
}

fn drivers() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers/drivers")
}

pub fn basex(scratch: &Path) -> Command {
    let mut java = Command::new("java");
    java.args(["-Xmx8g", "-cp", &std::env::var("BASEX_JAR").unwrap_or("/usr/share/java/basex.jar".into())]);
    java.arg(format!("-Dorg.basex.path={}/", scratch.display())).arg(format!("-Dcap.millis={}", CAP.as_millis()));
    java
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Engine::Pugixml => "pugixml",
            Engine::BaseX => "BaseX",
            Engine::Saxon => "SaxonC-HE",
            Engine::Libxml2 => "libxml2",
            Engine::DuckDb => "DuckDB",
        }
    }

    fn command(self, scratch: &Path) -> Result<Command> {
        let mut command = Command::new("python3");
        match self {
            Engine::Pugixml => {
                let (binary, source) = (scratch.join("pugixml"), drivers().join("pugixml.cpp"));
                let mut compiler = Command::new("g++");
                compiler.args(["-O2", "-std=c++17", "-o"]).args([&binary, &source]).arg("-lpugixml");
                if !binary.exists() && !compiler.status()?.success() {
                    return Err("the pugixml driver does not compile: run benches/peers/run".into());
                }
                command = Command::new(binary);
            }
            Engine::BaseX => {
                command = basex(scratch);
                command.arg(drivers().join("BaseXDriver.java"));
            }
            Engine::Saxon => _ = command.arg(drivers().join("python_driver.py")).arg("saxon"),
            Engine::Libxml2 => _ = command.arg(drivers().join("python_driver.py")).arg("libxml2"),
            Engine::DuckDb => _ = command.arg(drivers().join("duckdb_driver.py")),
        }
        Ok(command)
    }
}

pub struct Peer {
    pub engine: Engine,
    pub load_micros: f64,
    command: Command,
    child: Child,
    replies: Receiver<String>,
}

fn spawn(command: &mut Command) -> Result<(Child, Receiver<String>, f64)> {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (sender, replies) = channel();
    let lines = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
    std::thread::spawn(move || lines.map_while(std::io::Result::ok).try_for_each(|line| sender.send(line)));
    let loaded = replies
        .recv()
        .map_err(|_| format!("{:?} did not load its input: run benches/peers/run", command.get_program()))?;
    Ok((child, replies, loaded.parse::<Reply>()?.micros))
}

impl Peer {
    pub fn start(engine: Engine, files: &[PathBuf], scratch: &Path) -> Result<Peer> {
        Peer::started(engine, engine.command(scratch)?, files)
    }

    /// BaseX can only be told to keep its indexes current before it makes the database. Adding files one by one is then
    /// very slow, so it reads a folder by itself, and in an order of its own.
    pub fn basex_for_updates(input: &Path, scratch: &Path) -> Result<Peer> {
        let mut command = basex(scratch);
        command.arg("-Dorg.basex.UPDINDEX=true").arg(drivers().join("BaseXDriver.java"));
        Peer::started(Engine::BaseX, command, &[input.into()])
    }

    fn started(engine: Engine, mut command: Command, files: &[PathBuf]) -> Result<Peer> {
        let (child, replies, load_micros) = spawn(command.args(files))?;
        Ok(Peer { engine, load_micros, command, child, replies })
    }

    /// `None` if the request was capped.
    pub fn ask(&mut self, verb: &str, query: &str) -> Result<Option<Reply>> {
        writeln!(self.child.stdin.as_ref().ok_or("no pipe")?, "{verb} {query}")?;
        // A check evaluates twice, and BaseX stops its own queries.
        let patience = if verb == "update" {
            UPDATE_CAP
        } else if self.engine == Engine::BaseX {
            100 * CAP
        } else if verb == "check" {
            2 * CAP
        } else {
            CAP
        };
        match self.replies.recv_timeout(patience) {
            Ok(line) => (line != "capped").then(|| line.parse()).transpose(),
            Err(RecvTimeoutError::Timeout) => {
                self.child.kill()?;
                self.child.wait()?;
                (self.child, self.replies, _) = spawn(&mut self.command)?;
                Ok(None)
            }
            Err(RecvTimeoutError::Disconnected) => Err(format!("{} failed on {query}", self.engine.name()).into()),
        }
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes the driver's input, at which it ends.
        _ = self.child.wait();
    }
}
