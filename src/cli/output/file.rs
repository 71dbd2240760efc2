//! `--output`: a file that appears under its name only once it is whole.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use scrubjay::{Sequence, Serialization, Table, TableOptions};

use super::{Format, OutputFlags};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::terminal::with_stdout_unless_failed;

const BUFFER_BYTES: usize = 256 << 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct FileFlag {
    /// Write to this file. Its extension chooses the format unless --format does
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl FileFlag {
    /// Sets the format that the extension stands for, if none was given.
    pub fn choose_format(&self, flags: &mut OutputFlags) {
        let extension = self.output.as_deref().and_then(Path::extension).map(|it| it.to_string_lossy().to_lowercase());
        flags.format = flags.format.or(match extension.as_deref() {
            Some("parquet" | "pq") => Some(Format::Parquet),
            Some("arrow" | "feather" | "ipc") => Some(Format::Arrow),
            Some("csv") => Some(Format::Csv),
            Some("json") => Some(Format::Json),
            Some("jsonl" | "ndjson") => Some(Format::Jsonl),
            Some("txt") => Some(Format::Text),
            _ => None,
        });
    }

    /// Whether the result goes to a file, or is not text.
    pub fn is_export(&self, flags: &OutputFlags) -> bool {
        self.output.is_some() || flags.format.is_some_and(Format::is_binary)
    }

    /// Writes a whole result to the file, or else to standard output.
    pub fn write(&self, flags: &OutputFlags, items: &Sequence, declared: Option<&Serialization>) -> Outcome {
        match flags.format.filter(|format| format.is_binary()) {
            Some(format) => {
                self.with_writer(true, |out| flags.write_table(&Table::new(items, &TableOptions::new())?, format, out))
            }
            None if self.output.is_some() => self.with_writer(false, |mut out| flags.write(items, declared, &mut out)),
            None => with_stdout_unless_failed(|out| flags.write(items, declared, out)),
        }
    }

    /// Lends out the file, or else standard output.
    pub fn with_writer(&self, is_binary: bool, write: impl FnOnce(&mut (dyn Write + Send)) -> Outcome) -> Outcome {
        let buffered = |out: &mut (dyn Write + Send)| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
            write(&mut out).and_then(|()| Ok(out.flush()?))
        };
        let Some(path) = &self.output else {
            if is_binary && io::stdout().is_terminal() {
                return Err(Failure::Message("this format is not text; name a file with --output".into()));
            }
            return buffered(&mut io::stdout());
        };
        let failed = || Failure::failed_to("write", path);
        // A pipe or a device has no half to leave behind, and a rename would replace it.
        if path.metadata().is_ok_and(|it| !it.is_file()) {
            return buffered(&mut File::create(path).map_err(failed())?);
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(failed())?;
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(
            target.metadata().map_or(std::os::unix::fs::PermissionsExt::from_mode(0o666), |it| it.permissions()),
        );
        let mut file = builder.prefix(".scrubjay-").tempfile_in(target.parent().unwrap_or(&target)).map_err(failed())?;
        buffered(file.as_file_mut())?;
        file.as_file().sync_data().map_err(failed())?;
        file.persist(&target).map(drop).map_err(|error| failed()(error.error))
    }
}
