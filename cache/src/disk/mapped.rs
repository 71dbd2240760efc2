//! Large entries of the disk tier: a file for each, which is mapped and used where it lies.
//!
//! No lock is taken. A file is written under another name and then renamed, and never changes after that,
//! so any number of processes can read it while another replaces or removes it. Nothing is flushed either:
//! a file that a crash has cut short fails its checksum, and is removed.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use scrubjay_joins::Fingerprint;
use scrubjay_storage::{Bytes, SegmentId, View};
use serde::{Deserialize, Serialize};

use super::sled_store::{VERSION, decode, encode, ignoring};

const DATA: &str = "data";
const SIDECAR: &str = "label";
/// A file that belongs to no entry and is older than this was left by a process that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(60);

/// What is known of an entry without reading it. It has a small file of its own, because uses change it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sidecar {
    pub key: Fingerprint,
    /// The nanoseconds that the entry takes to compute.
    pub cost: f32,
    pub hits: u32,
    pub nanoseconds_saved: u64,
    /// The entry is useless once none of these is left.
    pub segments: Vec<SegmentId>,
}

pub(super) struct MappedFiles {
    folder: PathBuf,
}

struct Checksummed<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&written| self.1.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A checksum that starts from the key, so that a file under the wrong name fails it.
fn hasher_for(key: Fingerprint) -> crc32fast::Hasher {
    let mut hasher = crc32fast::Hasher::new();
    [VERSION.as_bytes(), &key.0.to_le_bytes(), &key.1.to_le_bytes()].iter().for_each(|part| hasher.update(part));
    hasher
}

impl MappedFiles {
    pub fn within(tier: &Path, folder: &str) -> MappedFiles {
        MappedFiles { folder: tier.join(folder) }
    }

    /// Each build has names of its own, so it never meets a file of another.
    fn path(&self, key: Fingerprint, extension: &str) -> PathBuf {
        let Fingerprint(high, low) = Fingerprint::of(0, (VERSION, key));
        self.folder.join(format!("{high:016x}{low:016x}.{extension}"))
    }

    /// A file from [`MappedFiles::write_self_checking`], none of which has been read yet.
    pub fn map_unchecked(&self, key: Fingerprint) -> Option<Bytes> {
        let path = self.path(key, DATA);
        fs::metadata(&path).ok().filter(fs::Metadata::is_file)?;
        Bytes::map(&File::open(path).ok()?).ok()
    }

    /// The file, and where its content lies in it.
    pub fn map(&self, key: Fingerprint) -> Option<(Arc<Bytes>, Range<usize>)> {
        let bytes = self.map_unchecked(key)?;
        let is_intact = |(content, checksum): &(&[u8], &[u8; 4])| {
            let mut hasher = hasher_for(key);
            hasher.update(content);
            hasher.finalize().to_le_bytes() == **checksum
        };
        let len = bytes.split_last_chunk().filter(is_intact).map(|(content, _)| content.len());
        if len.is_none() {
            self.remove(key);
        }
        Some((Arc::new(bytes), 0..len?))
    }

    pub fn sidecar(&self, key: Fingerprint) -> Option<Sidecar> {
        read_sidecar(&self.path(key, SIDECAR)).filter(|sidecar| sidecar.key == key)
    }

    pub fn write(&self, sidecar: &Sidecar, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        self.write_self_checking(sidecar, |file| {
            let mut out = Checksummed(BufWriter::new(file), hasher_for(sidecar.key));
            content(&mut out)?;
            let Checksummed(mut file, hasher) = out;
            file.write_all(&hasher.finalize().to_le_bytes())?;
            file.flush()
        })
    }

    /// Writes content that has checksums of its own, so that a reader can verify only what it reads.
    ///
    /// Makes the folders, but never the database's: one that has been removed stays removed.
    pub fn write_self_checking(
        &self,
        sidecar: &Sidecar,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        for folder in self.folder.parent().into_iter().chain([&*self.folder]) {
            ignoring(io::ErrorKind::AlreadyExists, fs::create_dir(folder))?;
        }
        self.replace(&self.path(sidecar.key, DATA), |mut file| content(&mut file))?;
        self.write_sidecar(sidecar)
    }

    pub fn write_sidecar(&self, sidecar: &Sidecar) -> io::Result<()> {
        self.replace(&self.path(sidecar.key, SIDECAR), |mut file| file.write_all(&encode(VERSION.as_bytes(), sidecar)?))
    }

    fn replace(&self, path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let draft = path.with_extension(format!("{:016x}.draft", getrandom::u64().unwrap_or_default()));
        let written = write(&File::create_new(&draft)?).and_then(|()| {
            // Renaming over a file makes some file systems flush the new one first.
            ignoring(io::ErrorKind::NotFound, fs::remove_file(path))?;
            fs::rename(&draft, path)
        });
        written.inspect_err(|_| _ = fs::remove_file(&draft))
    }

    pub fn remove(&self, key: Fingerprint) {
        [DATA, SIDECAR].iter().for_each(|extension| _ = fs::remove_file(self.path(key, extension)));
    }

    fn files(&self) -> Vec<(PathBuf, fs::Metadata)> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| Some((entry.path(), entry.metadata().ok()?))).collect()
    }

    pub fn bytes(&self) -> u64 {
        self.files().iter().map(|(_, file)| file.len()).sum()
    }

    pub fn sidecars(&self) -> Vec<Sidecar> {
        self.files().iter().filter_map(|(path, _)| read_sidecar(path)).collect()
    }

    /// Removes what is useless, and then the entries that save the least for each byte, until at most
    /// `most_bytes` are left. The worth of an entry halves in the first hour without a use.
    pub fn shrink_to(&self, most_bytes: u64, view: &View) {
        let is_live = |id: &SegmentId| view.segments().any(|segment| segment.id() == *id);
        let (files, now) = (self.files(), SystemTime::now());
        let age = |file: &fs::Metadata| {
            file.modified().ok().and_then(|time| now.duration_since(time).ok()).unwrap_or_default()
        };
        let size = |path: PathBuf| files.iter().find(|(known, _)| *known == path).map(|(_, file)| file.len());
        let mut entries = Vec::new();
        for (path, file) in &files {
            let Some(sidecar) = read_sidecar(path) else { continue };
            match size(path.with_extension(DATA)).filter(|_| sidecar.segments.iter().any(is_live)) {
                Some(bytes) => {
                    let uses = (1 + sidecar.hits.min(32)) as f32 / (1.0 + age(file).as_secs_f32() / 3600.0);
                    entries.push((uses * sidecar.cost / bytes.max(1) as f32, bytes + file.len(), sidecar.key));
                }
                None => self.remove(sidecar.key),
            }
        }
        let mut left = most_bytes;
        let owned: Vec<_> =
            entries.iter().flat_map(|&(.., key)| [DATA, SIDECAR].map(|it| self.path(key, it))).collect();
        for (path, file) in files.iter().filter(|(path, _)| !owned.contains(path)) {
            let is_draft = path.extension().is_some_and(|extension| extension == "draft");
            match is_draft && age(file) < ABANDONED_AFTER {
                true => left = left.saturating_sub(file.len()),
                false => _ = fs::remove_file(path),
            }
        }
        entries.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, bytes, key) in entries {
            match left.checked_sub(bytes) {
                Some(rest) => left = rest,
                None => self.remove(key),
            }
        }
    }

    pub fn clear(&self) -> io::Result<()> {
        ignoring(io::ErrorKind::NotFound, fs::remove_dir_all(&self.folder))
    }
}

fn read_sidecar(path: &Path) -> Option<Sidecar> {
    const MOST_BYTES: u64 = 1 << 16;
    path.extension().filter(|extension| *extension == SIDECAR)?;
    fs::metadata(path).ok().filter(|file| file.is_file() && file.len() <= MOST_BYTES)?;
    decode(VERSION.as_bytes(), &fs::read(path).ok()?)
}
