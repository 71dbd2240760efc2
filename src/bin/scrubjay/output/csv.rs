//! Items as the rows of a CSV file.

use std::collections::HashMap;
use std::io::Write;

use scrubjay::{ItemKind, Sequence};

use super::json::{require_distinct_names, text_of};
use crate::failure::Outcome;

/// A map fills the columns that its keys name, an array fills them in order, and any other item
/// fills the first. If there are maps, a header comes first with all their keys.
pub fn write(items: &Sequence, raw: bool, out: &mut impl Write) -> Outcome {
    let (mut header, mut columns) = (Vec::new(), HashMap::new());
    // Whether there is a header is decided by the first item, so that any other result is streamed.
    if items.get(0).is_some_and(|first| first.kind() == ItemKind::Map) {
        for (key, _) in items.iter().filter_map(|item| item.entries()).flatten() {
            let key = key.string_value()?;
            if !columns.contains_key(&*key) {
                columns.insert(key.to_string(), header.len());
                header.push(key.into_owned());
            }
        }
        write_row(&header, raw, out)?;
    }
    for item in items {
        let mut row = vec![String::new(); header.len()];
        if let Some(entries) = item.entries().filter(|_| !header.is_empty()) {
            require_distinct_names(&entries)?;
            for (key, value) in entries {
                row[columns[&*key.string_value()?]] = cell(&value)?;
            }
        } else {
            let members = item.members().unwrap_or_else(|| vec![item.into()]);
            row = members.iter().map(cell).collect::<Outcome<_>>()?;
        }
        write_row(&row, raw, out)?;
    }
    Ok(())
}

fn cell(value: &Sequence) -> Outcome<String> {
    let mut text = String::new();
    for (index, item) in value.iter().enumerate() {
        text += if index > 0 { " " } else { "" };
        text += &text_of(&item, false)?;
    }
    Ok(text)
}

fn write_row(cells: &[String], raw: bool, out: &mut impl Write) -> Outcome {
    for (index, cell) in cells.iter().enumerate() {
        let comma = if index > 0 { "," } else { "" };
        let guard = if !raw && is_formula(cell) { "'" } else { "" };
        // A line with nothing on it would be read as no row at all.
        match cell.contains([',', '"', '\n', '\r']) || (cells.len() == 1 && cell.is_empty()) {
            true => write!(out, "{comma}\"{guard}{}\"", cell.replace('"', "\"\""))?,
            false => write!(out, "{comma}{guard}{cell}")?,
        }
    }
    Ok(out.write_all(b"\n")?)
}

fn is_formula(cell: &str) -> bool {
    let is_number = || cell.trim().parse::<f64>().is_ok_and(f64::is_finite);
    (cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@'])) && !is_number()
}
