//! The disk tier's files: a sled store that is open only for the length of one visit.
//!
//! sled admits one process and trusts its own files. So visitors take turns through a lock, and each
//! leaves a summary with a checksum of everything that sled wrote. A store that does not match its
//! summary is thrown away unread.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use bincode::Options;
use once_cell::race::OnceBox;
use scrubjay_joins::Fingerprint;
use scrubjay_storage::Process;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Another build may evaluate differently, even of the same release, so it shares nothing with this one.
pub(super) const VERSION: &str =
    concat!("scrubjay cache 1, release ", env!("CARGO_PKG_VERSION"), ", build ", env!("SCRUBJAY_BUILD"));
const STORE: &str = "sled";
const SUMMARY: &str = "summary";
const NEXT_SUMMARY: &str = "summary.next";
const LOCK: &str = "lock";
const MOST_SUMMARY_BYTES: u64 = 1 << 20;
/// How long sled's own threads may take to let go of a store that has been dropped.
const RELEASE_WAIT: Duration = Duration::from_millis(500);

/// The data that a record was computed from: a segment's id, or the digest of a whole view. It is the first part of the
/// record's address, so the records of a segment are one range.
pub(super) type Scope = u128;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Address(pub Scope, pub Fingerprint);

impl Address {
    fn to_bytes(self) -> Vec<u8> {
        [&self.0.to_be_bytes()[..], &self.1.0.to_be_bytes(), &self.1.1.to_be_bytes()].concat()
    }

    fn from_bytes(bytes: &[u8]) -> Option<Address> {
        let (scope, rest) = bytes.split_first_chunk()?;
        let (first, second) = rest.split_first_chunk()?;
        let fingerprint = Fingerprint(u64::from_be_bytes(*first), u64::from_be_bytes(second.try_into().ok()?));
        Some(Address(Scope::from_be_bytes(*scope), fingerprint))
    }
}

/// All that can be known about the store without opening it.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Summary {
    checksum: u32,
    pub bytes: u64,
    /// How often the store has been written to.
    pub saves: u32,
    /// The records that may be worth a visit of their own, with their costs.
    pub costly: Vec<(Address, f32)>,
}

/// `value` in bincode, and a checksum. That also covers `place`, so that bytes which turn up under another address or
/// build are refused.
pub(super) fn encode(place: &[u8], value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(256);
    bincode::options().serialize_into(&mut bytes, value).map_err(io::Error::other)?;
    bytes.extend(checksum(place, &bytes));
    Ok(bytes)
}

/// Reads a value, or just its first fields.
pub(super) fn decode<T: DeserializeOwned>(place: &[u8], bytes: &[u8]) -> Option<T> {
    let (body, _) = bytes.split_last_chunk().filter(|(body, sum)| **sum == checksum(place, body))?;
    bincode::options().with_limit(body.len() as u64).allow_trailing_bytes().deserialize(body).ok()
}

fn checksum(place: &[u8], body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(place);
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

impl Summary {
    pub fn read(folder: &Path) -> Option<Summary> {
        let path = folder.join(SUMMARY);
        fs::metadata(&path).ok().filter(|file| file.is_file() && file.len() <= MOST_SUMMARY_BYTES)?;
        decode(VERSION.as_bytes(), &fs::read(path).ok()?)
    }
}

/// Adds the names and the content of a folder's files to a checksum, and returns their size.
fn digest(folder: &Path, hasher: &mut crc32fast::Hasher) -> io::Result<u64> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    let (mut bytes, mut buffer) = (0, vec![0; 64 << 10]);
    for entry in entries {
        hasher.update(entry.file_name().as_encoded_bytes());
        if entry.file_type()?.is_dir() {
            bytes += digest(&entry.path(), hasher)?;
        } else if entry.file_type()?.is_file() {
            let mut file = File::open(entry.path())?;
            while let read @ 1.. = file.read(&mut buffer)? {
                hasher.update(&buffer[..read]);
                bytes += read as u64;
            }
        } else {
            return Err(io::Error::other("the cache's folder holds something that is not a file"));
        }
    }
    Ok(bytes)
}

fn lock_within(file: &File, wait: Duration) -> io::Result<()> {
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(error)) => return Err(error),
            Err(_) if start.elapsed() >= wait => return Err(io::Error::other("another process is using the cache")),
            Err(_) => std::thread::sleep(Duration::from_micros(200) + start.elapsed() / 8),
        }
    }
}

pub(super) fn ignoring(kind: ErrorKind, outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == kind { Ok(()) } else { Err(error) })
}

/// sled starts one pool of threads for the whole process, and a child that is forked after that would
/// wait for them forever. So only the first process that asks here may open a store.
pub(super) fn claim_sled() -> io::Result<()> {
    static OWNER: OnceBox<Process> = OnceBox::new();
    match OWNER.get_or_init(|| Box::new(Process::current())).is_current() {
        true => Ok(()),
        false => Err(io::Error::other("this process was forked from one that had used a cache on disk")),
    }
}

/// The lock on the cache's folder, which a process must hold to touch sled's files.
pub(super) struct FolderLock {
    folder: PathBuf,
    file: File,
}

impl FolderLock {
    /// Makes the folder, but never its parent: a database that has been removed stays removed.
    pub fn take(folder: &Path, wait: Duration) -> io::Result<FolderLock> {
        ignoring(ErrorKind::AlreadyExists, fs::create_dir(folder))?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(folder.join(LOCK))?;
        lock_within(&file, wait)?;
        Ok(FolderLock { folder: folder.into(), file })
    }

    pub fn wipe(&self) -> io::Result<()> {
        [SUMMARY, NEXT_SUMMARY, STORE].map(|name| self.folder.join(name)).iter().try_for_each(|path| {
            ignoring(ErrorKind::NotFound, if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) })
        })
    }

    fn digest(&self) -> io::Result<(u32, u64)> {
        let mut hasher = crc32fast::Hasher::new();
        let bytes = digest(&self.folder.join(STORE), &mut hasher)?;
        Ok((hasher.finalize(), bytes))
    }

    pub fn open(&self) -> io::Result<SledStore<'_>> {
        let is_intact = |summary: &Summary| self.digest().is_ok_and(|found| found == (summary.checksum, summary.bytes));
        let summary = match Summary::read(&self.folder).filter(is_intact) {
            Some(summary) => summary,
            None => self.wipe().map(|()| Summary::default())?,
        };
        let config = sled::Config::new().path(self.folder.join(STORE)).flush_every_ms(None);
        let db = config.cache_capacity(1 << 20).segment_size(128 << 10).open()?;
        Ok(SledStore { lock: self, db, summary })
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // Closing alone would leave the lock with any child process that was forked meanwhile.
        _ = self.file.unlock();
    }
}

/// sled, while it is open. [`SledStore::close`] writes the summary without which the next visit would discard it.
pub(super) struct SledStore<'a> {
    lock: &'a FolderLock,
    db: sled::Db,
    pub summary: Summary,
}

/// A record that has not been decoded.
pub(super) struct RawRecord {
    pub address: Address,
    bytes: sled::IVec,
}

impl RawRecord {
    pub fn new(address: Address, value: &impl Serialize) -> io::Result<RawRecord> {
        Ok(RawRecord { address, bytes: encode(&address.to_bytes(), value)?.into() })
    }

    pub fn decode<T: DeserializeOwned>(&self) -> Option<T> {
        decode(&self.address.to_bytes(), &self.bytes)
    }

    /// Its bytes, with those of its address.
    pub fn size(&self) -> u64 {
        (self.bytes.len() + size_of::<Address>()) as u64
    }
}

impl SledStore<'_> {
    pub fn get(&self, address: Address) -> Option<RawRecord> {
        Some(RawRecord { address, bytes: self.db.get(address.to_bytes()).ok()?? })
    }

    pub fn put(&self, record: RawRecord) -> io::Result<()> {
        Ok(self.db.insert(record.address.to_bytes(), record.bytes).map(drop)?)
    }

    pub fn scan(&self, scope: Scope) -> impl Iterator<Item = RawRecord> + use<> {
        let records = self.db.scan_prefix(scope.to_be_bytes());
        records
            .map_while(Result::ok)
            .filter_map(|(key, bytes)| Some(RawRecord { address: Address::from_bytes(&key)?, bytes }))
    }

    /// The scopes that have records.
    pub fn scopes(&self) -> impl Iterator<Item = Scope> {
        let from = |least: Scope| Some(Address::from_bytes(&self.db.range(least.to_be_bytes()..).next()?.ok()?.0)?.0);
        std::iter::successors(from(0), move |scope| from(scope.checked_add(1)?))
    }

    /// Returns the size of the files.
    pub fn close(self) -> io::Result<u64> {
        let SledStore { lock, db, mut summary } = self;
        db.flush()?;
        drop(db);
        // sled's lock goes with its last handle on the file, and after that nothing more is written.
        // NFS grants an exclusive lock only on a file that is open for writing.
        let file = File::options().read(true).write(true).open(lock.folder.join(STORE).join("db"))?;
        lock_within(&file, RELEASE_WAIT)?;
        file.unlock()?;
        (summary.checksum, summary.bytes) = lock.digest()?;
        fs::write(lock.folder.join(NEXT_SUMMARY), encode(VERSION.as_bytes(), &summary)?)?;
        fs::rename(lock.folder.join(NEXT_SUMMARY), lock.folder.join(SUMMARY))?;
        Ok(summary.bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_another_build_of_this_release_left_is_discarded() {
        let folder = tempfile::tempdir().unwrap();
        let (lock, address) = (FolderLock::take(folder.path(), Duration::ZERO).unwrap(), Address(1, Fingerprint(2, 3)));
        let survives = |version: &str| {
            let store = lock.open().unwrap();
            store.put(RawRecord::new(address, &"a result").unwrap()).unwrap();
            store.close().unwrap();
            let summary = encode(version.as_bytes(), &Summary::read(folder.path()).unwrap()).unwrap();
            fs::write(folder.path().join(SUMMARY), summary).unwrap();
            let store = lock.open().unwrap();
            let survives = store.get(address).is_some();
            store.close().map(|_| survives).unwrap()
        };
        assert!(survives(VERSION));
        assert!(!survives(concat!("scrubjay cache 1, release ", env!("CARGO_PKG_VERSION"))));
    }
}
