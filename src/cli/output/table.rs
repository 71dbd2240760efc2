//! Writes a table's batches in each format.

use std::io::{self, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use scrubjay::Table;
use scrubjay::arrow_array::cast::AsArray;
use scrubjay::arrow_array::types::{Date32Type, Float64Type, Int64Type};
use scrubjay::arrow_array::{Array, RecordBatch, StructArray};
use scrubjay::arrow_schema::{DataType, Fields};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::csv::{push_cell, write_line};
use super::{Format, OutputFlags};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::terminal::{FAINT, QUIET_PERIOD, STRONG, printable};
use crate::cli::units::counted;

const WIDEST_DRAWN: usize = 32;

/// A column that is no struct: its name, with a slash after each struct, and the indexes that lead to it.
struct FlatColumn(String, Vec<usize>);

fn flat_columns(fields: &Fields) -> Vec<FlatColumn> {
    let mut columns = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        match field.data_type() {
            DataType::Struct(inner) => {
                columns.extend(flat_columns(inner).into_iter().map(|FlatColumn(name, route)| {
                    FlatColumn(format!("{}/{name}", field.name()), [&[index], &route[..]].concat())
                }))
            }
            _ => columns.push(FlatColumn(field.name().clone(), vec![index])),
        }
    }
    columns
}

impl FlatColumn {
    fn array<'b>(&self, batch: &'b RecordBatch) -> &'b dyn Array {
        self.1[1..].iter().fold(batch.column(self.1[0]), |array, &index| array.as_struct().column(index))
    }
}

/// A list is its JSON.
fn cell_text(array: &dyn Array, row: usize) -> io::Result<std::borrow::Cow<'_, str>> {
    Ok(match array.data_type() {
        _ if array.is_null(row) => "".into(),
        DataType::Utf8 => array.as_string::<i32>().value(row).into(),
        DataType::Date32 => date_text(array, row).into(),
        DataType::Float64 => array.as_primitive::<Float64Type>().value(row).to_string().into(),
        _ => {
            let mut json = Vec::new();
            write_json(array, row, &mut json)?;
            String::from_utf8_lossy(&json).into_owned().into()
        }
    })
}

fn date_text(array: &dyn Array, row: usize) -> String {
    array.as_primitive::<Date32Type>().value_as_date(row).map(|date| date.to_string()).unwrap_or_default()
}

/// An object leaves out its nulls, of which a record with many optional fields would have hundreds.
fn write_json(array: &dyn Array, row: usize, out: &mut dyn Write) -> io::Result<()> {
    match array.data_type() {
        _ if array.is_null(row) => out.write_all(b"null"),
        DataType::Boolean => write!(out, "{}", array.as_boolean().value(row)),
        DataType::Int64 => write!(out, "{}", array.as_primitive::<Int64Type>().value(row)),
        DataType::Float64 => Ok(serde_json::to_writer(out, &array.as_primitive::<Float64Type>().value(row))?),
        DataType::Date32 => write!(out, "\"{}\"", date_text(array, row)),
        DataType::List(_) => {
            let list = array.as_list::<i32>();
            out.write_all(b"[")?;
            for (index, item) in (list.value_offsets()[row]..list.value_offsets()[row + 1]).enumerate() {
                out.write_all(if index > 0 { b"," } else { b"" })?;
                write_json(list.values(), item as usize, out)?;
            }
            out.write_all(b"]")
        }
        DataType::Struct(fields) => {
            let members = fields.iter().zip(array.as_struct().columns()).filter(|(_, member)| member.is_valid(row));
            out.write_all(b"{")?;
            for (index, (field, member)) in members.enumerate() {
                out.write_all(if index > 0 { b"," } else { b"" })?;
                serde_json::to_writer(&mut *out, field.name())?;
                out.write_all(b":")?;
                write_json(member, row, out)?;
            }
            out.write_all(b"}")
        }
        _ => Ok(serde_json::to_writer(out, array.as_string::<i32>().value(row))?),
    }
}

impl OutputFlags {
    pub fn write_table(&self, table: &Table, format: Format, out: &mut (dyn Write + Send)) -> Outcome {
        let style = ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} rows, {eta} left");
        let target = if io::stdout().is_terminal() && !format.is_binary() {
            ProgressDrawTarget::hidden()
        } else {
            ProgressDrawTarget::stderr()
        };
        let bar = ProgressBar::with_draw_target(Some(table.len() as u64), target)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let progress = |rows: usize| {
            if bar.elapsed() > QUIET_PERIOD {
                bar.set_position(rows as u64);
            }
        };
        let written = match format {
            Format::Parquet => table.write_parquet(out, progress).map_err(Failure::from),
            Format::Arrow => table.write_arrow(out, progress).map_err(Failure::from),
            Format::Csv => self.write_csv(table, out, progress),
            Format::Json | Format::Jsonl => write_objects(table, format == Format::Json, out, progress),
            Format::Xml | Format::Text => {
                Err(Failure::Message("a table is written as csv, json, jsonl, parquet or arrow".into()))
            }
        };
        bar.finish_and_clear();
        written
    }

    fn write_csv(&self, table: &Table, out: &mut dyn Write, progress: impl Fn(usize)) -> Outcome {
        let (columns, mut line) = (flat_columns(table.schema().fields()), Vec::new());
        for (index, FlatColumn(name, _)) in columns.iter().enumerate() {
            line.extend((index > 0).then_some(b','));
            // The name of an attribute's column starts as a formula does, but has none of its brackets.
            push_cell(name, self.raw || (name.starts_with('@') && !name.contains('(')), &mut line);
        }
        write_line(&line, columns.len(), columns.len(), &mut &mut *out)?;
        table.for_each_batch(progress, |batch| {
            let arrays: Vec<_> = columns.iter().map(|column| column.array(&batch)).collect();
            for row in 0..batch.num_rows() {
                line.clear();
                for (index, &array) in arrays.iter().enumerate() {
                    line.extend((index > 0).then_some(b','));
                    push_cell(&cell_text(array, row)?, self.raw, &mut line);
                }
                write_line(&line, columns.len(), columns.len(), &mut &mut *out)?;
            }
            Ok(())
        })
    }
}

fn write_objects(table: &Table, is_array: bool, out: &mut dyn Write, progress: impl Fn(usize)) -> Outcome {
    let mut is_first = true;
    out.write_all(if is_array { b"[" } else { b"" })?;
    table.for_each_batch(progress, |batch| {
        let rows = StructArray::from(batch);
        (0..rows.len()).try_for_each(|row| {
            out.write_all(if is_array && !std::mem::take(&mut is_first) { b"," } else { b"" })?;
            write_json(&rows, row, out)?;
            out.write_all(if is_array { b"" } else { b"\n" }).map_err(Failure::from)
        })
    })?;
    Ok(out.write_all(if is_array { b"]\n" } else { b"" })?)
}

fn type_name(data_type: &DataType) -> &'static str {
    match data_type {
        DataType::Boolean => "boolean",
        DataType::Int64 => "integer",
        DataType::Float64 => "number",
        DataType::Date32 => "date",
        DataType::List(_) => "list",
        _ => "text",
    }
}

fn cut(text: &str) -> String {
    let (mut shown, mut width) = (String::new(), 0);
    for character in printable(&text.trim().chars().take(4 * WIDEST_DRAWN).collect::<String>()).chars() {
        width += character.width().unwrap_or(0);
        if width >= WIDEST_DRAWN {
            return shown + "…";
        }
        shown.push(character);
    }
    shown
}

/// Draws the first rows, with as many columns as fit. Those that are empty in these rows give way first.
pub fn draw(table: &Table, rows: usize, mut room: usize) -> Outcome<String> {
    let batch = table.batches().next().transpose()?.unwrap_or_else(|| RecordBatch::new_empty(table.schema()));
    let (rows, columns) = (rows.min(batch.num_rows()), flat_columns(batch.schema_ref().fields()));
    let mut drawn = Vec::new();
    for column in &columns {
        let array = column.array(&batch);
        let mut cells = vec![cut(&column.0), type_name(array.data_type()).into()];
        (0..rows).try_for_each(|row| cell_text(array, row).map(|text| cells.push(cut(&text))))?;
        let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
        if width + 2 <= room && (rows == 0 || cells[2..].iter().any(|cell| !cell.is_empty())) {
            room -= width + 2;
            drawn.push((cells, width));
        }
    }
    let mut text = String::new();
    for line in 0..rows + 2 {
        let padded =
            |(cells, width): &(Vec<String>, usize)| cells[line].clone() + &" ".repeat(width - cells[line].width());
        let style = [STRONG, FAINT].get(line).copied().unwrap_or_default();
        text += &format!("{style}{}{style:#}\n", drawn.iter().map(padded).collect::<Vec<_>>().join("  ").trim_end());
    }
    let (all_rows, all_columns) = (counted(table.len() as u64, "row"), counted(columns.len() as u64, "column"));
    Ok(format!(
        "{text}{FAINT}{rows} of {all_rows}, {} of {all_columns}; --output FILE writes all{FAINT:#}",
        drawn.len()
    ))
}
