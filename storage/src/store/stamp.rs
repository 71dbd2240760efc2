//! A folder's stamp, mapped so that a reader can look at it for each query without a system call.

use std::fs::{self, File, Metadata};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::disk::STAMP;
use crate::mapping::SharedWord;

/// A map follows its file and not the file's name, so it cannot tell that the stamp or the whole folder
/// was replaced. The name is looked up again once this long has passed.
pub(super) const NAME_LIFETIME: Duration = Duration::from_millis(1);

pub(super) struct MappedStamp {
    word: SharedWord,
    path: PathBuf,
    file: FileIdentity,
    looked_up_at: Instant,
}

impl MappedStamp {
    pub fn open(folder: &Path, now: Instant) -> Option<MappedStamp> {
        let path = folder.join(STAMP);
        let file = File::open(&path).ok()?;
        let (word, file) = (SharedWord::map(&file).ok()?, identity(&file.metadata().ok()?));
        Some(MappedStamp { word, path, file, looked_up_at: now })
    }

    /// `None` if the mapped file is no longer the folder's stamp.
    #[inline]
    pub fn get(&mut self, now: Instant) -> Option<u64> {
        if now.duration_since(self.looked_up_at) >= NAME_LIFETIME {
            fs::metadata(&self.path).ok().filter(|named| identity(named) == self.file)?;
            self.looked_up_at = now;
        }
        Some(self.word.get())
    }
}

#[cfg(unix)]
type FileIdentity = (u64, u64);

/// The map keeps the inode in use, so no other file can get its number.
#[cfg(unix)]
fn identity(file: &Metadata) -> FileIdentity {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

#[cfg(not(unix))]
type FileIdentity = Option<std::time::SystemTime>;

/// This also changes with each commit, which only costs a new map.
#[cfg(not(unix))]
fn identity(file: &Metadata) -> FileIdentity {
    file.modified().ok()
}
