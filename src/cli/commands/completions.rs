//! `scrubjay completions`.

use std::io::Write;

use clap::CommandFactory;

use crate::cli::failure::Outcome;
use crate::cli::terminal::with_stdout;

/// Print a script that completes this command's arguments
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(scrubjay completions bash)")]
pub struct Completions {
    /// The shell that will run the script
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Outcome {
        // The generator panics if a write fails, so it is not given standard output.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::cli::Arguments::command(), "scrubjay", &mut script);
        with_stdout(|out| Ok(out.write_all(&script)?))
    }
}
