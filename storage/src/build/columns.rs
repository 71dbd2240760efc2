//! Derives each path's rows and BIRD ids from the rows in document order.

use std::io::{self, Write};

use scrubjay_dataguide::{DataGuide, NodeKind};

use super::spill::{Scratch, ScratchFolder};
use super::table::{PackedRows, write_table};
use super::value_index::ValuePlace;
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{self, MAX_INDEXED_LEN, ROW_FIELDS, Row, Tag, column_starts};

/// Writes both columns, and returns where each node's short value is, in the same order.
pub(super) fn write(
    out: &mut ContainerWriter<impl Write>,
    guide: &DataGuide,
    tags: &[Tag],
    rows: &PackedRows<ROW_FIELDS>,
    short_rows: &[u8],
    folder: &ScratchFolder,
) -> io::Result<Scratch<ValuePlace>> {
    let mut path_rows = Scratch::<u32>::zeroed(rows.len, folder)?;
    let mut ids = Scratch::<[u8; 4]>::zeroed(rows.len, folder)?;
    let mut value_places = Scratch::<ValuePlace>::zeroed(rows.len, folder)?;
    let (path_rows, ids, values) = (path_rows.as_mut(), ids.as_mut(), value_places.as_mut());

    let starts = column_starts(guide);
    let mut next_ordinals = vec![0u32; guide.ids().len()];
    // By depth: what the open node's children count from, and how many it has had.
    let mut open = vec![(0u32, 0u32); guide.ids().map(|id| guide[id].depth as usize + 1).max().unwrap_or(0)];
    let mut short_rows = short_rows.as_chunks().0.iter().map(|&row| u32::from_le_bytes(row)).peekable();
    let mut short_offset = 0;
    for (index, row) in (0u32..).zip(rows.iter().map(Row::from_fields)) {
        let path_id = tags[row.tag as usize].path;
        let path = &guide[path_id];
        let ordinal = next_ordinals[path_id.index()];
        next_ordinals[path_id.index()] += 1;
        let id = match (path.depth as usize).checked_sub(1) {
            None => ordinal,
            Some(parent_depth) => {
                let (parent, children) = &mut open[parent_depth];
                *children += 1;
                path.numbering.child_id(*parent, *children)
            }
        };
        open[path.depth as usize] = (if path.numbering.is_anchor { ordinal } else { id }, 0);

        let slot = starts[path_id.index()].nodes as usize + ordinal as usize;
        (path_rows[slot], ids[slot]) = (index, id.to_le_bytes());
        if short_rows.next_if_eq(&index).is_some() {
            values[slot] = super::value_index::place(short_offset, row.len);
            short_offset += row.len;
        } else if path.kind == NodeKind::Attribute && row.len <= MAX_INDEXED_LEN as u64 {
            values[slot] = super::value_index::place(row.side, row.len);
        }
    }
    out.write_section(layout::IDS, ids.as_flattened())?;
    write_table(out, layout::PATH_ROWS, path_rows.iter().map(|&row| [u64::from(row)]))?;
    Ok(value_places)
}
