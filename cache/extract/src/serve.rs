//! The origin's side: answers a request with the parts of the documents that an extract lacks.

use std::hash::Hasher;
use std::io;

use foldhash::HashMap;
use scrubjay_query::footprint::Footprint;
use scrubjay_storage::{Document, SegmentBuilder, View};
use scrubjay_xml::{Attribute, Binding, Handler, Name};
use serde::{Deserialize, Serialize};
use siphasher::sip128::{Hasher128, SipHasher13};

use crate::envelope::Enveloped;
use crate::marks::{Marker, value_tested_paths};
use crate::metadata::{Revision, Shape, Version};
use crate::outline::Outline;
use crate::tree::{self, Tree};
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Version,
    Parts {
        /// What the extract holds of the documents that it knows.
        held: Vec<Footprint>,
        wanted: Vec<Footprint>,
        known: Vec<(String, Revision)>,
    },
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Reply {
    Version(Version),
    Parts(Box<Parts>),
}

impl Enveloped for Request {
    const MAGIC: &'static [u8; 8] = b"SJAYXASK";
}

impl Enveloped for Reply {
    const MAGIC: &'static [u8; 8] = b"SJAYXANS";
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Parts {
    pub version: Version,
    pub outline: Outline,
    /// Every document of the commit, in order.
    pub documents: Vec<Sent>,
    /// A segment with a document for each of those that has a shape.
    pub segment: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Sent {
    pub name: String,
    pub revision: Revision,
    /// The extract knows this content, and is sent only what the wanted patterns add to it.
    pub is_known: bool,
    pub shape: Option<Shape>,
}

/// Answers one request from a commit of the database with this id.
pub fn serve(view: &View, database: u128, request: &[u8]) -> Result<Vec<u8>> {
    if view.attachment().is_some() {
        return Err(Error::OriginIsExtract);
    }
    let mut segments = Digest::default();
    for part in view.parts() {
        segments.0.write(&part.segment.id().0.to_le_bytes());
        part.deleted.iter().for_each(|ordinal| segments.0.write(&ordinal.to_le_bytes()));
    }
    let version = Version { database, commit: view.commit(), segments: segments.0.finish128().into() };
    let reply = match Request::decode(request).map_err(Error::Request)? {
        Request::Version => Ok(Reply::Version(version)),
        Request::Parts { held, wanted, known } => cut(view, version, &held, &wanted, known).map(Reply::Parts),
    };
    view.check_damage()?;
    Ok(reply?.encode())
}

fn cut(
    view: &View,
    version: Version,
    held: &[Footprint],
    wanted: &[Footprint],
    known: Vec<(String, Revision)>,
) -> Result<Box<Parts>> {
    let (outline, known) = (Outline::of(view)?, HashMap::from_iter(known));
    let value_tested = value_tested_paths(held.iter().chain(wanted), &outline);
    // One for the documents that the extract does not know, which need all its patterns, and one for those that it
    // knows, which need only the new ones. Each is made when a document first needs it.
    let mut markers = [None, None];
    let (mut marks, mut marked_part) = ([None, None], 0);
    // The segment is part of the reply, so its format must be one that every release can read.
    let (mut builder, mut documents, whole) = (SegmentBuilder::in_format_1(Vec::new()), Vec::new(), Shape::default());
    for document in view.documents() {
        let (segment, before) = (&**document.segment, known.get(document.name()));
        let revision = revision(document, before)?;
        let is_known = before.is_some_and(|before| before.digest == revision.digest);
        if std::mem::replace(&mut marked_part, document.part) != document.part {
            marks = [None, None];
        }
        let marks = match &mut marks[usize::from(is_known)] {
            Some(marks) => marks,
            vacant => {
                let footprints = held.iter().filter(|_| !is_known).chain(wanted);
                let marker = &mut markers[usize::from(is_known)];
                let marker = marker.get_or_insert_with(|| Marker::of(footprints, &outline, view));
                vacant.insert(marker.mark(segment, &outline, &value_tested)?)
            }
        };
        let mut shape = None;
        if !is_known || marks.touch(segment, document.node()) {
            builder.start_document(document.name())?;
            let part = Tree { segment, document: document.node(), shape: &whole, marks: Some(marks) };
            shape = Some(tree::write(&[part], &mut builder)?);
        }
        documents.push(Sent { name: document.name().into(), revision, is_known, shape });
    }
    let segment = if builder.document_count() > 0 { builder.finish()?.0 } else { Vec::new() };
    Ok(Box::new(Parts { version, outline, documents, segment }))
}

fn revision(document: Document<'_>, before: Option<&Revision>) -> io::Result<Revision> {
    let place = (document.segment.id(), document.ordinal);
    if let Some(same) = before.filter(|before| before.place == place) {
        return Ok(*same);
    }
    let mut digest = Digest::default();
    document.segment.walk(document.node(), &mut digest)?;
    Ok(Revision { place, digest: digest.0.finish128().into() })
}

/// Hashes a document's events, so that one which a merge has moved is still recognized.
#[derive(Default)]
struct Digest(SipHasher13);

impl Digest {
    /// No byte from 0xF8 up occurs in UTF-8, so those mark where the parts end.
    fn add(&mut self, event: u8, parts: &[&str]) -> io::Result<()> {
        self.0.write_u8(0xF8 + event);
        for part in parts {
            self.0.write(part.as_bytes());
            self.0.write_u8(0xFF);
        }
        Ok(())
    }
}

impl Handler for Digest {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.add(0, &[name.uri, name.prefix, name.local])?;
        bindings.iter().try_for_each(|binding| self.add(1, &[binding.prefix, binding.uri]))?;
        attributes.iter().try_for_each(|&Attribute { name, value, declared }| {
            self.add(2, &[name.uri, name.prefix, name.local, value]).map(|()| self.0.write_u8(declared as u8))
        })
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.add(3, &[])
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.add(4, &[text])
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.add(5, &[text])
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.add(6, &[target, data])
    }
}
