//! Writes all that follows a segment's text, once the rows and the DataGuide are complete.

use std::io::{self, Write};

use bincode::Options;
use scrubjay_dataguide::{NodeKind, PathId, Statistics};

use super::rows::RowWriter;
use super::spill::ScratchFolder;
use super::table::write_table;
use super::tags::TagTable;
use super::value_index::Values;
use super::{columns, value_index};
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{self, Format, Metadata};
use crate::{SegmentId, parallel};

pub(super) fn write<W: Write + Send>(
    writer: RowWriter<W>,
    tags: TagTable,
    id: SegmentId,
    threads: usize,
    folder: &ScratchFolder,
) -> io::Result<W> {
    let RowWriter { mut out, rows, side, short_texts, short_rows, documents, tallies, .. } = writer;
    let TagTable { mut guide, mut tags, prefixes, bindings, .. } = tags;
    for (path, tally) in (0..).map(PathId).zip(&tallies) {
        let stats = guide.stats_mut(path);
        *stats = Statistics { has_elements: stats.has_elements, ..tally.stats };
    }
    let (mut guide, final_ids) = guide.finish().map_err(io::Error::other)?;
    tags.iter_mut().for_each(|tag| tag.path = final_ids[tag.path.index()]);
    let mut row_offsets = vec![None; final_ids.len()];
    for (&path, tally) in final_ids.iter().zip(&tallies).filter(|(path, _)| guide[**path].kind == NodeKind::Attribute) {
        row_offsets[path.index()] = tally.common_row_offset();
    }

    let (rows, side, format) = (rows.finish()?, side.into_bytes()?, out.format());
    let (short_texts, short_rows) = (short_texts.into_bytes()?, short_rows.into_bytes()?);
    let values = Values { rows: &rows, tags: &tags, side: &side, short_texts: &short_texts, short_rows: &short_rows };
    let (regular_paths, sorted) = parallel::join(
        threads,
        || {
            out.end_section(layout::TEXT)?;
            out.write_section(layout::SIDE, &side)?;
            rows.write(&mut out, layout::ROWS)?;
            write_documents(&mut out, &documents, &side)?;
            columns::write(&mut out, &guide, &tags, &rows, &row_offsets, folder)
        },
        || value_index::sort(&guide, values, format, threads, folder),
    );
    let regular_paths = regular_paths?;
    sorted?.write(&mut out, &mut guide)?;

    if format >= Format::Two {
        out.write_section(layout::REGULAR_PATHS, &encode(&regular_paths)?)?;
    }
    out.write_section(layout::METADATA, &encode(&Metadata { id: id.0, guide, tags, prefixes, bindings })?)?;
    out.finish()
}

fn encode(value: &impl serde::Serialize) -> io::Result<Vec<u8>> {
    bincode::options().serialize(value).map_err(io::Error::other)
}

fn write_documents(out: &mut ContainerWriter<impl Write>, documents: &[(u64, u64)], side: &[u8]) -> io::Result<()> {
    let mut by_name: Vec<usize> = (0..documents.len()).collect();
    by_name.sort_by_key(|&ordinal| &side[documents[ordinal].0 as usize..][..documents[ordinal].1 as usize]);
    let rows = documents.iter().zip(by_name).map(|(&(offset, len), ordinal)| [offset, len, ordinal as u64]);
    write_table(out, layout::DOCUMENTS, rows)
}
