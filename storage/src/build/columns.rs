//! Derives each path's rows and BIRD ids from the rows in document order.

use std::io::{self, Write};

use scrubjay_dataguide::{DataGuide, NodeKind, Numbering, PathId};

use super::spill::{Scratch, ScratchFolder};
use super::table::{PackedRows, write_table};
use crate::BirdId;
use crate::segment::container::ContainerWriter;
use crate::segment::layout::{self, Format, Progression, ROW_FIELDS, RegularPath, Row, Tag};

/// A shorter column is stored whatever its pattern: it takes little room, and each rule is read on opening.
const LEAST_REGULAR_NODES: u32 = 128;

/// One path's columns while they are filled. One that is known to follow a rule is empty.
struct Column<'a> {
    rows: &'a mut [u32],
    ids: &'a mut [BirdId],
    filled: u32,
    depth: usize,
    numbering: Numbering,
}

/// Writes the columns that follow no rule, and returns the rules of the others. `row_offsets` has, for each
/// path of attributes that all lie equally far after their elements, that distance.
pub(super) fn write(
    out: &mut ContainerWriter<impl Write>,
    guide: &DataGuide,
    tags: &[Tag],
    rows: &PackedRows<ROW_FIELDS>,
    row_offsets: &[Option<u32>],
    folder: &ScratchFolder,
) -> io::Result<Vec<RegularPath>> {
    let format = out.format();
    let count = |path: PathId| if guide[path].kind == NodeKind::Text { 0 } else { guide[path].stats.count };
    let may_be_regular = |path: PathId| format >= Format::Two && count(path) >= LEAST_REGULAR_NODES;
    let rule_of = |path: PathId| {
        let (own, parent) = (&guide[path], &guide[guide[path].parent]);
        let row_offset =
            row_offsets[path.index()].filter(|_| may_be_regular(path) && count(path) == parent.stats.count);
        // Attributes come first, so the offset is also the position.
        let ids = row_offset.filter(|_| parent.numbering.is_anchor).map(|position| {
            let [first, second] = [0, 1].map(|ordinal| own.numbering.child_id(ordinal, position));
            Progression { first, step: second - first }
        });
        RegularPath { path, row_offset, ids }
    };
    let mut rules: Vec<RegularPath> = guide.ids().map(rule_of).collect();
    let row_count = |rule: &RegularPath| if rule.row_offset.is_some() { 0 } else { count(rule.path) as usize };
    let id_count = |rule: &RegularPath| if rule.ids.is_some() { 0 } else { count(rule.path) as usize };

    let mut path_rows = Scratch::<u32>::zeroed(rules.iter().map(row_count).sum(), folder)?;
    let mut ids = Scratch::<BirdId>::zeroed(rules.iter().map(id_count).sum(), folder)?;
    let (mut free_rows, mut free_ids) = (path_rows.as_mut(), ids.as_mut());
    let column = |rule: &RegularPath| Column {
        rows: free_rows.split_off_mut(..row_count(rule)).unwrap_or_default(),
        ids: free_ids.split_off_mut(..id_count(rule)).unwrap_or_default(),
        filled: 0,
        depth: guide[rule.path].depth as usize,
        numbering: guide[rule.path].numbering,
    };
    let mut columns: Vec<Column<'_>> = rules.iter().map(column).collect();
    fill(&mut columns, tags, rows);

    for (rule, column) in rules.iter_mut().zip(&columns) {
        if rule.ids.is_none() && may_be_regular(rule.path) {
            rule.ids = Progression::of(column.ids);
        }
        if rule.ids.is_none() {
            out.write(column.ids.as_flattened())?;
        }
    }
    out.end_section(layout::IDS)?;
    write_table(out, layout::PATH_ROWS, path_rows.as_mut().iter().map(|&row| [u64::from(row)]))?;
    rules.retain(|rule| rule.row_offset.is_some() || rule.ids.is_some());
    Ok(rules)
}

fn fill(columns: &mut [Column<'_>], tags: &[Tag], rows: &PackedRows<ROW_FIELDS>) {
    // By depth: what the open node's children count from, and how many it has had.
    let mut open = vec![(0u32, 0u32); columns.iter().map(|column| column.depth + 1).max().unwrap_or(0)];
    rows.for_each(|index, fields| {
        let column = &mut columns[tags[Row::from_fields(fields).tag as usize].path.index()];
        let ordinal = column.filled;
        column.filled += 1;
        let id = match column.depth.checked_sub(1) {
            None => ordinal,
            Some(parent_depth) => {
                let (parent, children) = &mut open[parent_depth];
                *children += 1;
                column.numbering.child_id(*parent, *children)
            }
        };
        open[column.depth] = (if column.numbering.is_anchor { ordinal } else { id }, 0);
        if let Some(slot) = column.rows.get_mut(ordinal as usize) {
            *slot = index;
        }
        if let Some(slot) = column.ids.get_mut(ordinal as usize) {
            *slot = id.to_le_bytes();
        }
    });
}
