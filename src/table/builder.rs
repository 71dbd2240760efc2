//! Builds the nested arrays of a batch.
//!
//! Most fields of real records are absent from most of them. So nothing is done for an absent field:
//! the nulls before a value are added when that value comes.

use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, BooleanBuilder, Date32Builder, Float64Builder, Int64Builder, StringBuilder};
use arrow_array::{ArrayRef, ListArray, RecordBatch, RecordBatchOptions, StructArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{DataType, FieldRef, Fields, SchemaRef};

use super::forms::days_of;
use crate::{Error, ErrorKind, Result};

pub(super) enum Builder {
    Boolean(BooleanBuilder),
    Integer(Int64Builder),
    Double(Float64Builder),
    Date(Date32Builder),
    Text(StringBuilder),
    List { field: FieldRef, starts: Vec<i32>, present: NullBufferBuilder, items: Box<Builder> },
    Struct(StructBuilder),
}

pub(super) struct StructBuilder {
    fields: Fields,
    present: NullBufferBuilder,
    members: Vec<Builder>,
}

impl StructBuilder {
    pub fn new(fields: &Fields) -> StructBuilder {
        let members = fields.iter().map(|field| Builder::new(field.data_type())).collect();
        StructBuilder { fields: fields.clone(), present: NullBufferBuilder::new(0), members }
    }

    pub fn begin_row(&mut self) {
        self.present.append_non_null();
    }

    /// The builder that takes a field's value for the latest row, or if it is a list, its next item.
    pub fn member(&mut self, index: usize) -> &mut Builder {
        let (row, member) = (self.present.len() - 1, &mut self.members[index]);
        member.pad_to(row);
        if member.len() == row {
            member.begin_list();
        }
        member.items()
    }

    fn arrays(self) -> Vec<ArrayRef> {
        let len = self.present.len();
        let finish = |mut member: Builder| {
            member.pad_to(len);
            member.finish()
        };
        self.members.into_iter().map(finish).collect()
    }

    /// Fails only if a field got two values for one row, as it may where the stored statistics are damaged.
    pub fn into_batch(self, schema: &SchemaRef) -> Result<RecordBatch> {
        if !self.is_consistent() {
            return Err(Error::new(ErrorKind::Damaged, "a record does not fit the columns of its DataGuide"));
        }
        let options = RecordBatchOptions::new().with_row_count(Some(self.present.len()));
        RecordBatch::try_new_with_options(schema.clone(), self.arrays(), &options).map_err(super::write::failure)
    }

    fn is_consistent(&self) -> bool {
        self.members.iter().all(|member| member.len() <= self.present.len() && member.is_consistent())
    }
}

impl Builder {
    fn new(data_type: &DataType) -> Builder {
        match data_type {
            DataType::Boolean => Builder::Boolean(BooleanBuilder::with_capacity(0)),
            DataType::Int64 => Builder::Integer(Int64Builder::with_capacity(0)),
            DataType::Float64 => Builder::Double(Float64Builder::with_capacity(0)),
            DataType::Date32 => Builder::Date(Date32Builder::with_capacity(0)),
            DataType::List(field) => {
                let items = Box::new(Builder::new(field.data_type()));
                Builder::List { field: field.clone(), starts: Vec::new(), present: NullBufferBuilder::new(0), items }
            }
            DataType::Struct(fields) => Builder::Struct(StructBuilder::new(fields)),
            _ => Builder::Text(StringBuilder::with_capacity(0, 0)),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Builder::Boolean(values) => values.len(),
            Builder::Integer(values) => values.len(),
            Builder::Double(values) => values.len(),
            Builder::Date(values) => values.len(),
            Builder::Text(values) => values.len(),
            Builder::List { present, .. } | Builder::Struct(StructBuilder { present, .. }) => present.len(),
        }
    }

    fn is_consistent(&self) -> bool {
        match self {
            Builder::List { items, .. } => items.is_consistent(),
            Builder::Struct(inner) => inner.is_consistent(),
            _ => true,
        }
    }

    /// Adds nulls until there are so many rows.
    pub fn pad_to(&mut self, len: usize) {
        let Some(nulls @ 1..) = len.checked_sub(self.len()) else { return };
        match self {
            Builder::Boolean(values) => values.append_nulls(nulls),
            Builder::Integer(values) => values.append_nulls(nulls),
            Builder::Double(values) => values.append_nulls(nulls),
            Builder::Date(values) => values.append_nulls(nulls),
            Builder::Text(values) => values.append_nulls(nulls),
            Builder::List { starts, present, items, .. } => {
                starts.resize(len, items.len() as i32);
                present.append_n_nulls(nulls);
            }
            Builder::Struct(inner) => inner.present.append_n_nulls(nulls),
        }
    }

    /// Does nothing unless this is a list.
    pub fn begin_list(&mut self) {
        if let Builder::List { starts, present, items, .. } = self {
            starts.push(items.len() as i32);
            present.append_non_null();
        }
    }

    /// The builder of a list's items, or else this one.
    pub fn items(&mut self) -> &mut Builder {
        match self {
            Builder::List { items, .. } => items,
            _ => self,
        }
    }

    /// Adds a value that is written as the column's type asks.
    pub fn push_text(&mut self, text: &str) -> Result<()> {
        match self {
            Builder::Boolean(values) => values.append_option(text.parse().ok()),
            Builder::Integer(values) => values.append_option(text.parse().ok()),
            Builder::Double(values) => values.append_option(text.parse().ok()),
            Builder::Date(values) => values.append_option(days_of(text)),
            Builder::Text(values) if values.values_slice().len() + text.len() <= i32::MAX as usize => {
                values.append_value(text);
            }
            _ => {
                let message = "one row has over 2 GiB of text in a column; choose smaller records for the rows";
                return Err(Error::new(ErrorKind::LimitExceeded, message));
            }
        }
        Ok(())
    }

    fn finish(self) -> ArrayRef {
        match self {
            Builder::Boolean(mut values) => Arc::new(values.finish()),
            Builder::Integer(mut values) => Arc::new(values.finish()),
            Builder::Double(mut values) => Arc::new(values.finish()),
            Builder::Date(mut values) => Arc::new(values.finish()),
            Builder::Text(mut values) => Arc::new(values.finish()),
            Builder::List { field, mut starts, mut present, items } => {
                starts.push(items.len() as i32);
                Arc::new(ListArray::new(field, OffsetBuffer::new(starts.into()), items.finish(), present.finish()))
            }
            Builder::Struct(inner) => {
                let (fields, present) = (inner.fields.clone(), inner.present.finish_cloned());
                Arc::new(StructArray::new(fields, inner.arrays(), present))
            }
        }
    }
}
