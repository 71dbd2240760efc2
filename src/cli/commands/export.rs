//! `scrubjay export`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use scrubjay::{ErrorKind, Node};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::reading::existing;
use crate::cli::terminal::{say, warn};
use crate::cli::units::counted;

/// Write documents to a folder, as files with their names
#[derive(clap::Args)]
#[command(after_help = "Example:\n  scrubjay export library.sj out/")]
pub struct Export {
    /// The database's folder
    db: PathBuf,
    /// Where the files go. It is created if need be
    folder: PathBuf,
    /// The documents' names [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

impl Export {
    pub fn run(self) -> Outcome {
        let snapshot = existing(&self.db)?.snapshot()?;
        let names = if self.names.is_empty() { snapshot.list()? } else { self.names.clone() };
        fs::create_dir_all(&self.folder).map_err(Failure::failed_to("create", &self.folder))?;
        let (mut taken, mut failures) = (std::collections::HashSet::new(), 0);
        for name in &names {
            let steps = steps(name);
            let document = snapshot.document(name)?.ok_or_else(|| Failure::no_document(name));
            // Even --force must not let one document take the file of another.
            let replace = self.force && taken.insert(steps.join("/").to_lowercase());
            match document.and_then(|document| self.write(&document, &steps, replace)) {
                Ok(()) if steps.join("/") != *name => {
                    warn(&format!("'{name}' is no safe path, and is now {}", steps[0]))
                }
                Ok(()) => {}
                Err(Failure::Library(error)) if error.kind() == ErrorKind::Damaged => return Err(error.into()),
                Err(failure) => {
                    failure.report();
                    failures += 1;
                }
            }
        }
        say(&format!("Exported {}", counted(names.len() as u64 - failures, "document")));
        match failures {
            0 => Ok(()),
            _ => Err(Failure::Message(format!("{} could not be exported", counted(failures, "document")))),
        }
    }

    /// No symbolic link within the folder is followed.
    fn write(&self, document: &Node, steps: &[String], replace: bool) -> Outcome {
        let mut path = self.folder.clone();
        for (index, step) in steps.iter().enumerate() {
            path.push(step);
            if index + 1 < steps.len() && !path.symlink_metadata().is_ok_and(|found| found.is_dir()) {
                fs::create_dir(&path).map_err(Failure::failed_to("create the folder", &path))?;
            }
        }
        if replace && path.symlink_metadata().is_ok() {
            fs::remove_file(&path).map_err(Failure::failed_to("replace", &path))?;
        }
        let mut file = File::create_new(&path).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists if !self.force => {
                Failure::Message(format!("{} exists; --force replaces it", path.display()))
            }
            _ => Failure::failed_to("create", &path)(error),
        })?;
        let written = document.write_xml(&mut file).and_then(|()| Ok(file.write_all(b"\n")?));
        Ok(written.inspect_err(|_| _ = fs::remove_file(&path))?)
    }
}

/// A name's folders and file name. One that could lead elsewhere becomes a single, escaped file name.
fn steps(name: &str) -> Vec<String> {
    let is_plain = |step: &str| {
        let is_one_step = Path::new(step).components().eq([Component::Normal(step.as_ref())]);
        is_one_step && !step.contains(|c: char| c.is_control() || c == '\\' || (cfg!(windows) && c == ':'))
    };
    if name.split('/').all(is_plain) {
        return name.split('/').map(String::from).collect();
    }
    let escaped = name.char_indices().map(|(index, c)| match c {
        _ if c.is_control() || "/\\:%".contains(c) || (index == 0 && c == '.') => format!("%{:02X}", c as u32),
        _ => c.to_string(),
    });
    vec![escaped.collect()]
}
