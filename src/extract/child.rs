//! An origin in another process, reached over its standard input and output.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::{Origin, locked};
use crate::{Error, ErrorKind, Result};

/// How long a child that should be ending may take to, before it is killed.
const GRACE: Duration = Duration::from_millis(200);

/// An [`Origin`] that runs `scrubjay batch`, here or through a command such as `ssh`.
///
/// The child is started at the first request. After a failure it is ended, and the next request starts
/// another. Its standard error is left as the command has it.
///
/// ```no_run
/// use std::process::Command;
/// use scrubjay::{ChildOrigin, Extract};
///
/// let mut command = Command::new("ssh");
/// command.args(["archive", "scrubjay", "batch", "library.sj"]);
/// let extract = Extract::open("library-extract.sj", ChildOrigin::new(command))?.learn(true);
/// println!("{}", extract.query("//book[price > 50]")?.len());
/// # Ok::<(), scrubjay::Error>(())
/// ```
pub struct ChildOrigin {
    state: Mutex<(Command, Option<Running>)>,
    time_limit: Duration,
}

/// The pipes belong to a thread, so that a child which neither reads nor writes cannot block the caller.
struct Running {
    child: Child,
    requests: Option<Sender<String>>,
    replies: Receiver<io::Result<Vec<u8>>>,
}

impl ChildOrigin {
    /// Takes over the command's standard input and output.
    pub fn new(mut command: Command) -> ChildOrigin {
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        ChildOrigin { state: Mutex::new((command, None)), time_limit: Duration::from_secs(600) }
    }

    /// How long one request may take. The default is ten minutes.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }
}

impl Origin for ChildOrigin {
    fn exchange(&self, request: &[u8]) -> Result<Vec<u8>> {
        let (command, slot) = &mut *locked(&self.state);
        let program = command.get_program().display().to_string();
        let failed = |cause: String| Error::new(ErrorKind::OriginFailed, format!("the origin ({program}) {cause}"));
        // One that has ended while idle, as a dropped connection does, has failed no request.
        slot.take_if(|running| !matches!(running.child.try_wait(), Ok(None)));
        let mut running = match slot.take() {
            Some(running) => running,
            None => Running::start(command).map_err(|error| failed(format!("cannot be started: {error}")))?,
        };
        let request = format!("{{\"extract\": \"{}\"}}\n", BASE64_STANDARD.encode(request));
        let line = running.ask(request, self.time_limit).map_err(failed)?;
        let reply: Value = serde_json::from_slice(&line).unwrap_or_default();
        let outcome =
            match (reply["extract"].as_str().map(|text| BASE64_STANDARD.decode(text)), reply["message"].as_str()) {
                (Some(Ok(bytes)), _) => Ok(bytes),
                (None, Some(message)) => Err(failed(format!("refused the request: {message}"))),
                _ => {
                    let start = String::from_utf8_lossy(line[..line.len().min(60)].trim_ascii());
                    return Err(failed(format!("does not speak the batch protocol: it wrote {start:?}")));
                }
            };
        *slot = Some(running);
        outcome
    }
}

impl Running {
    fn start(command: &mut Command) -> io::Result<Running> {
        let mut child = command.spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let ((requests, inbox), (outbox, replies)) = (mpsc::channel::<String>(), mpsc::channel());
        let running = Running { child, requests: Some(requests), replies };
        let (mut input, output) = pipes.ok_or_else(|| io::Error::other("it has no pipes"))?;
        thread::Builder::new().name("scrubjay-origin".into()).spawn(move || {
            let mut output = BufReader::new(output);
            for request in inbox {
                let mut line = Vec::new();
                let read = input.write_all(request.as_bytes()).and_then(|()| output.read_until(b'\n', &mut line));
                _ = outbox.send(read.map(|_| line));
            }
        })?;
        Ok(running)
    }

    /// A whole line in reply, or what the child did instead.
    fn ask(&mut self, request: String, time_limit: Duration) -> Result<Vec<u8>, String> {
        self.requests.iter().for_each(|requests| _ = requests.send(request.clone()));
        let when = match self.replies.recv_timeout(time_limit) {
            Ok(Ok(line)) if line.ends_with(b"\n") => return Ok(line),
            Ok(Ok(line)) if !line.is_empty() => format!("in the middle of its reply, after {} bytes", line.len()),
            Err(RecvTimeoutError::Timeout) => return Err(format!("did not reply within {time_limit:?}")),
            _ => "without a reply".into(),
        };
        Err(format!("ended {when}{}", self.end().map(|status| format!(" ({status})")).unwrap_or_default()))
    }

    /// Closes the child's input, and kills it unless it then ends. Returns how it ended by itself.
    fn end(&mut self) -> Option<std::process::ExitStatus> {
        self.requests = None;
        let start = Instant::now();
        while start.elapsed() < GRACE {
            match self.child.try_wait() {
                Ok(None) => thread::sleep(Duration::from_millis(1)),
                ended => return ended.ok().flatten(),
            }
        }
        _ = self.child.kill();
        _ = self.child.wait();
        None
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.end();
    }
}

impl fmt::Debug for ChildOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ChildOrigin").field("time_limit", &self.time_limit).finish_non_exhaustive()
    }
}
