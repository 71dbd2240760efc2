//! `fn:parse-xml` and `fn:parse-xml-fragment`.

use scrubjay_storage::Segment;
use scrubjay_xml::{ReadOptions, read_fragment, read_str};

use super::prelude::*;
use crate::files::folder_of;
use crate::node::TreeBuilder;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("parse-xml(xs:string?) as document-node(element(*))?", parse_xml)
        .with(Effects::CONSTRUCTS)
        .with(Effects::RESOURCES),
    Builtin::new("parse-xml-fragment(xs:string?) as document-node()?", parse_fragment).with(Effects::CONSTRUCTS),
];

fn malformed(error: scrubjay_xml::Error) -> Error {
    Error::new("FODC0006", format!("the text is not well-formed XML: {error}"))
}

fn parse_xml(call: &Call) -> Result<Sequence> {
    let Some(text) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    call.reserve(text.len())?;
    let base_uri = call.statics().base_uri();
    let folder = base_uri.and_then(|uri| folder_of(uri, call.resources()));
    let options = ReadOptions { folder, ..ReadOptions::default() };
    let segment = Segment::from_events("", |builder| read_str(text, &options, builder).map(drop)).map_err(malformed)?;
    let root = segment.document(0);
    Ok(Node::from_segment(segment, root, None, base_uri).into())
}

fn parse_fragment(call: &Call) -> Result<Sequence> {
    let Some(text) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    call.reserve(text.len())?;
    let mut tree = TreeBuilder::new();
    read_fragment(text, &ReadOptions::default(), &mut tree).map_err(malformed)?;
    Ok(tree.into_document(call.statics().base_uri()).into())
}
