//! Takes batches to the [`RowWriter`], which moves to a thread of its own once there are many.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, SendError, SyncSender};
use std::thread::{self, JoinHandle};

use super::batch::Batch;
use super::rows::RowWriter;
use crate::fork::ProcessBound;

/// How far the parser may run ahead, which bounds the memory between the two threads.
const WAITING_BATCHES: usize = 8;

pub(super) enum Pipeline<W> {
    Inline(Box<RowWriter<W>>),
    Threaded(ProcessBound<Worker<W>>),
    /// After an error or the finish.
    Ended,
}

/// Gives the writer back when the batches end.
type RowThread<W> = JoinHandle<io::Result<Box<RowWriter<W>>>>;

pub(super) struct Worker<W> {
    /// Both are present until the thread is joined.
    running: Option<(SyncSender<Batch>, RowThread<W>)>,
    emptied: Receiver<Batch>,
}

fn ended() -> io::Error {
    io::Error::other("the segment could not be written")
}

impl<W: Write + Send + 'static> Pipeline<W> {
    /// Stays as it is if the system grants no thread.
    pub fn start_thread(&mut self) {
        *self = match std::mem::replace(self, Pipeline::Ended) {
            Pipeline::Inline(writer) => Self::spawn(writer),
            other => other,
        };
    }

    fn spawn(writer: Box<RowWriter<W>>) -> Self {
        // The writer follows by a channel, because a closure that cannot be started is dropped.
        let (hand_over, handed) = mpsc::channel::<Box<RowWriter<W>>>();
        let ((batches, waiting), (give_back, emptied)) = (mpsc::sync_channel(WAITING_BATCHES), mpsc::channel());
        let spawned = thread::Builder::new().name("scrubjay-rows".into()).spawn(move || {
            let mut writer = handed.recv().map_err(|_| ended())?;
            for mut batch in waiting {
                writer.take(&mut batch)?;
                _ = give_back.send(batch);
            }
            Ok(writer)
        });
        let Ok(thread) = spawned else { return Pipeline::Inline(writer) };
        match hand_over.send(writer) {
            Ok(()) => Pipeline::Threaded(ProcessBound::new(Worker { running: Some((batches, thread)), emptied })),
            Err(SendError(writer)) => Pipeline::Inline(writer),
        }
    }

    /// Leaves `batch` empty. An error may be that of an earlier batch.
    pub fn send(&mut self, batch: &mut Batch) -> io::Result<()> {
        let sent = match self {
            Pipeline::Inline(writer) => writer.take(batch),
            Pipeline::Threaded(worker) => {
                let full = std::mem::replace(batch, worker.emptied.try_recv().unwrap_or_default());
                match worker.running.as_ref().is_some_and(|(batches, _)| batches.send(full).is_ok()) {
                    true => Ok(()),
                    false => worker.join().and(Err(ended())),
                }
            }
            Pipeline::Ended => Err(ended()),
        };
        sent.inspect_err(|_| *self = Pipeline::Ended)
    }

    pub fn finish(self) -> io::Result<Box<RowWriter<W>>> {
        match self {
            Pipeline::Inline(writer) => Ok(writer),
            Pipeline::Threaded(mut worker) => worker.join(),
            Pipeline::Ended => Err(ended()),
        }
    }
}

impl<W> Worker<W> {
    fn join(&mut self) -> io::Result<Box<RowWriter<W>>> {
        let (batches, thread) = self.running.take().ok_or_else(ended)?;
        drop(batches);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl<W> Drop for Worker<W> {
    /// The owner of an abandoned segment removes its file next, so nothing may be writing to it any more.
    fn drop(&mut self) {
        if let Some((batches, thread)) = self.running.take() {
            drop(batches);
            _ = thread.join();
        }
    }
}
