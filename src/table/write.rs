//! A table's batches as Parquet or as an Arrow file.

use std::io::{self, Write};

use arrow_array::RecordBatch;
use arrow_schema::ArrowError;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;

use super::Table;
use crate::{Error, Result};

/// A row group is held in memory until it is whole, so it ends once it takes this much.
const ROW_GROUP_BYTES: usize = 64 << 20;

pub(super) fn failure(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    io::Error::other(error).into()
}

/// The errors of the output keep their kind, so that a closed pipe can be told from a full disk.
fn of_parquet(error: ParquetError) -> Error {
    match error {
        ParquetError::External(inner) => inner.downcast::<io::Error>().map_or_else(io::Error::other, |io| *io).into(),
        other => failure(other),
    }
}

fn of_arrow(error: ArrowError) -> Error {
    if let ArrowError::IoError(_, io) = error { io.into() } else { failure(error) }
}

impl Table {
    /// Writes Parquet, compressed with Snappy. `progress` is told the number of rows that are done.
    pub fn write_parquet(&self, out: impl Write + Send, progress: impl FnMut(usize)) -> Result<()> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let mut writer = ArrowWriter::try_new(out, self.schema(), Some(properties)).map_err(of_parquet)?;
        self.for_each_batch(progress, |batch| {
            writer.write(&batch).map_err(of_parquet)?;
            if writer.in_progress_size() > ROW_GROUP_BYTES { writer.flush().map_err(of_parquet) } else { Ok(()) }
        })?;
        Ok(writer.into_inner().map_err(of_parquet)?.flush()?)
    }

    /// Writes Arrow's file format, which is also Feather's. `progress` is told the number of rows that are done.
    pub fn write_arrow(&self, out: impl Write, progress: impl FnMut(usize)) -> Result<()> {
        let mut writer = arrow_ipc::writer::FileWriter::try_new(out, &self.schema()).map_err(of_arrow)?;
        self.for_each_batch(progress, |batch| writer.write(&batch).map_err(of_arrow))?;
        writer.finish().map_err(of_arrow)
    }

    /// `progress` is told the number of rows that are done.
    pub(crate) fn for_each_batch<E: From<Error>>(
        &self,
        mut progress: impl FnMut(usize),
        mut write: impl FnMut(RecordBatch) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rows = 0;
        for batch in self.batches() {
            let batch = batch?;
            rows += batch.num_rows();
            write(batch)?;
            progress(rows);
        }
        Ok(())
    }
}
