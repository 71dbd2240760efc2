//! Stretches of files, and the temporary file that holds what has been unpacked.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use super::invalid;

/// Reads `len` bytes of a file. Clones have positions of their own.
#[derive(Clone)]
pub(super) struct Region {
    backing: Backing,
    start: u64,
    position: u64,
    pub len: u64,
}

enum Backing {
    /// Opened on first use, so that thousands of waiting archives hold no file handles.
    Named(PathBuf, Option<File>),
    Temporary(Arc<Mutex<File>>),
}

impl Clone for Backing {
    fn clone(&self) -> Self {
        match self {
            Backing::Named(path, _) => Backing::Named(path.clone(), None),
            Backing::Temporary(file) => Backing::Temporary(file.clone()),
        }
    }
}

/// Made on first use. It has no name, and goes with the last region of it.
#[derive(Default)]
pub(crate) struct Spool(Option<Region>);

impl Spool {
    /// Copies all of `input`, which may itself read from the spool.
    pub(super) fn add(&mut self, input: &mut dyn Read) -> io::Result<Region> {
        let new = || Ok::<_, io::Error>(Backing::Temporary(Arc::new(Mutex::new(tempfile::tempfile()?))));
        let backing = self.0.as_ref().map_or_else(new, |all| Ok(all.backing.clone()))?;
        let all = self.0.get_or_insert(Region { backing, start: 0, position: 0, len: 0 });
        let (start, mut buffer) = (all.len, Vec::new());
        while input.take(256 << 10).read_to_end(&mut buffer)? > 0 {
            all.position = all.len;
            all.with_file(|file| file.write_all(&buffer))?;
            all.len += buffer.len() as u64;
            buffer.clear();
        }
        Ok(all.part(start, all.len - start))
    }
}

impl Region {
    pub fn of_file(path: PathBuf, len: u64) -> Region {
        Region { backing: Backing::Named(path, None), start: 0, position: 0, len }
    }

    pub fn part(&self, offset: u64, len: u64) -> Region {
        Region { backing: self.backing.clone(), start: self.start + offset, position: 0, len }
    }

    /// Runs `action` with the file at this reader's position.
    fn with_file<T>(&mut self, action: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let position = SeekFrom::Start(self.start.saturating_add(self.position));
        let run = |file: &mut File| file.seek(position).and_then(|_| action(file));
        match &mut self.backing {
            Backing::Named(_, Some(file)) => run(file),
            Backing::Named(path, closed) => run(closed.insert(File::open(path)?)),
            Backing::Temporary(file) => run(&mut file.lock()),
        }
    }
}

impl Read for Region {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        self.with_file(|file| file.read(&mut buffer[..len])).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for Region {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| invalid("the zip archive refers to a place outside it".into()))?;
        Ok(self.position)
    }
}
