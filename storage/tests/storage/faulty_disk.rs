//! A disk that fails at a chosen operation, and knows what a power loss would leave of it.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use scrubjay_storage::{Bytes, Disk, Lock, MemoryDisk, NewFile};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// One operation fails and does nothing. A write gets half-way, and a sync loses the data for good.
    Fails,
    /// One operation takes effect, and reports failure all the same.
    Lies,
    /// From here on, writes take a few bytes each.
    ShortWrites,
    /// From here on, nothing can be created or written.
    Full,
    /// From here on nothing works, as when the process or the machine has stopped.
    Stops,
}

#[derive(Clone, Default)]
struct File {
    content: Vec<u8>,
    synced: Vec<u8>,
}

/// Names to set or to remove, as one atomic change to the folder.
type FolderChange = Vec<(String, Option<usize>)>;

#[derive(Default)]
struct State {
    files: Vec<File>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    unsynced_changes: Vec<FolderChange>,
    stamp: u64,
    operations: usize,
    fault: Option<(usize, Fault)>,
}

fn change(names: &mut BTreeMap<String, usize>, change: &FolderChange) {
    for (name, file) in change {
        match file {
            Some(file) => names.insert(name.clone(), *file),
            None => names.remove(name),
        };
    }
}

impl State {
    /// The fault that the next operation meets.
    fn next_fault(&self) -> Option<Fault> {
        let (at, fault) = self.fault?;
        let is_lasting = !matches!(fault, Fault::Fails | Fault::Lies);
        (self.operations == at || is_lasting && self.operations > at).then_some(fault)
    }

    fn run<T>(&mut self, needs_room: bool, operation: impl FnOnce(&mut State) -> io::Result<T>) -> io::Result<T> {
        let fault = self.next_fault();
        self.operations += 1;
        match fault {
            Some(Fault::Fails | Fault::Stops) => Err(io::Error::other("injected")),
            Some(Fault::Lies) => operation(self).and(Err(io::Error::other("injected"))),
            Some(Fault::Full) if needs_room => Err(ErrorKind::StorageFull.into()),
            _ => operation(self),
        }
    }

    fn find(&self, name: &str) -> io::Result<usize> {
        self.names.get(name).copied().ok_or(ErrorKind::NotFound.into())
    }

    fn change_folder(&mut self, names: &[(&str, Option<usize>)]) {
        let names = names.iter().map(|&(name, file)| (name.to_owned(), file)).collect();
        change(&mut self.names, &names);
        self.unsynced_changes.push(names);
    }
}

#[derive(Default)]
pub struct FaultyDisk {
    state: Arc<Mutex<State>>,
    locks: MemoryDisk,
}

impl FaultyDisk {
    /// Sets the fault that comes after `operations` more, or with `None` mends the disk.
    pub fn plan(&self, fault: Option<(usize, Fault)>) {
        let mut state = self.state.lock();
        state.fault = fault.map(|(operations, fault)| (state.operations + operations, fault));
    }

    pub fn operations(&self) -> usize {
        self.state.lock().operations
    }

    /// What a power loss could leave: only synced content, under any subset of the latest unsynced
    /// changes to the folder.
    pub fn after_power_loss(&self) -> Vec<Arc<FaultyDisk>> {
        let state = self.state.lock();
        let changes = &state.unsynced_changes;
        let image = |subset: usize| {
            let mut names = state.synced_names.clone();
            let surviving =
                changes.iter().enumerate().filter(|(index, _)| subset >> (changes.len() - 1 - index).min(3) & 1 == 1);
            surviving.for_each(|(_, names_changed)| change(&mut names, names_changed));
            let files = state.files.iter().map(|file| File { content: file.synced.clone(), ..file.clone() }).collect();
            let state = State { files, synced_names: names.clone(), names, ..State::default() };
            Arc::new(FaultyDisk { state: Arc::new(Mutex::new(state)), locks: MemoryDisk::default() })
        };
        (0..1 << changes.len().min(4)).map(image).collect()
    }
}

impl Disk for FaultyDisk {
    fn folder(&self) -> Option<&Path> {
        None
    }

    fn list(&self) -> io::Result<Vec<String>> {
        self.state.lock().run(false, |state| Ok(state.names.keys().cloned().collect()))
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.state.lock().run(false, |state| Ok(state.files[state.find(name)?].content.clone()))
    }

    fn map(&self, name: &str) -> io::Result<Bytes> {
        self.read(name).map(Bytes::from)
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>> {
        let file = self.state.lock().run(true, |state| {
            if let Ok(file) = state.find(name) {
                state.files[file] = File::default();
                return Ok(file);
            }
            let file = state.files.len();
            state.files.push(File::default());
            state.change_folder(&[(name, Some(file))]);
            Ok(file)
        })?;
        Ok(Box::new(Handle { state: self.state.clone(), file }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.state
            .lock()
            .run(false, |state| state.find(from).map(|file| state.change_folder(&[(from, None), (to, Some(file))])))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.state.lock().run(false, |state| state.find(name).map(|_| state.change_folder(&[(name, None)])))
    }

    fn sync_folder(&self) -> io::Result<()> {
        self.state.lock().run(false, |state| {
            state.synced_names = state.names.clone();
            state.unsynced_changes.clear();
            Ok(())
        })
    }

    fn try_lock(&self, name: &str) -> io::Result<Option<Lock>> {
        self.state.lock().run(false, |_| self.locks.try_lock(name))
    }

    fn stamp(&self) -> u64 {
        self.state.lock().stamp
    }

    fn set_stamp(&self, stamp: u64) -> io::Result<()> {
        self.state.lock().run(true, |state| {
            state.stamp = stamp;
            Ok(())
        })
    }
}

struct Handle {
    state: Arc<Mutex<State>>,
    file: usize,
}

impl Write for Handle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut state = self.state.lock();
        let fault = state.next_fault();
        if fault == Some(Fault::Fails) {
            state.files[self.file].content.extend(&bytes[..bytes.len() / 2]);
        }
        let length = if fault == Some(Fault::ShortWrites) { bytes.len().min(61) } else { bytes.len() };
        state.run(true, |state| state.files[self.file].content.write(&bytes[..length]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl NewFile for Handle {
    fn sync(self: Box<Self>) -> io::Result<()> {
        self.state.lock().run(true, |state| {
            let file = &mut state.files[self.file];
            file.synced = file.content.clone();
            Ok(())
        })
    }
}
