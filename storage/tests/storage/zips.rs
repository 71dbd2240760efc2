//! A zip archive is read whole, or the load says what is wrong with it.

use std::fs;
use std::io::{Cursor, Write};

use scrubjay_storage::{Inputs, LoadOptions, Store};
use zip::write::SimpleFileOptions;

use crate::support::*;

fn zip_with(options: SimpleFileOptions, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(*name, options.compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    zip_with(SimpleFileOptions::default(), members)
}

fn replaced(mut bytes: Vec<u8>, old: &[u8], new: &[u8]) -> Vec<u8> {
    let places: Vec<usize> = memchr::memmem::find_iter(&bytes, old).collect();
    assert!(!places.is_empty());
    places.into_iter().for_each(|at| bytes[at..at + new.len()].copy_from_slice(new));
    bytes
}

/// The names that a load of these bytes gives, as a file in a folder.
fn load(bytes: &[u8]) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("z.zip"), bytes).unwrap();
    let store = Store::in_memory().unwrap();
    let mut transaction = store.begin().unwrap();
    let inputs = Inputs::gather([folder.path()], &[]);
    inputs.and_then(|inputs| transaction.load(inputs, &LoadOptions::default())).map_err(|error| error.to_string())?;
    transaction.commit().unwrap();
    Ok(names(&store).join(" ").replace("z.zip/", ""))
}

#[test]
fn members_with_one_name_are_reported_if_they_would_be_read() {
    let needs_dtd = b"<!DOCTYPE a SYSTEM '1.dtd'><a/>";
    let members: [(&str, &[u8]); 6] =
        [("1.xml", needs_dtd), ("2.xml", b"<b/>"), ("1.dtd", b""), ("2.dtd", b""), ("1.txt", b""), ("2.txt", b"")];
    let twice = |extension: &str| load(&replaced(zip(&members), format!("2.{extension}").as_bytes(), b"1"));
    assert!(twice("xml").unwrap_err().contains("several members named '1.xml'"));
    assert!(twice("dtd").unwrap_err().contains("several members named '1.dtd'"));
    assert_eq!(twice("txt").unwrap(), "1.xml 2.xml");
}

#[test]
fn archives_laid_end_to_end_are_all_read() {
    let [a, b] = ["a.xml", "b.xml"].map(|name| zip(&[(name, b"<a/>")]));
    let c = zip_with(SimpleFileOptions::default().large_file(true), &[("c.xml", b"<c/>"), ("d.xml", b"<d/>")]);
    assert_eq!(load(&[&a[..], &b, &zip(&[]), &c].concat()).unwrap(), "a.xml b.xml c.xml d.xml");
    assert_eq!(load(&[&b"#!/bin/sh\n"[..], &a, &[0; 100], &b, b"\n"].concat()).unwrap(), "a.xml b.xml");
    assert!(load(&[&a[..], &b, &a].concat()).unwrap_err().contains("several members named 'a.xml'"));
}

#[test]
fn an_archive_that_is_cut_short_never_passes_for_a_whole_one() {
    let inner = zip(&[("inner.xml", b"<a/>")]);
    let outer = zip(&[("a.xml", b"<a/>"), ("one.zip", &inner), ("two.zip", &inner), ("b.xml", b"<b/>")]);
    assert_eq!(load(&outer).unwrap(), "a.xml one.zip/inner.xml two.zip/inner.xml b.xml");
    for len in 1..outer.len() {
        assert!(load(&outer[..len]).is_err(), "cut at {len}");
        assert!(load(&[&inner, &outer[..len]].concat()).is_err(), "the second of two is cut at {len}");
    }
    assert!(load(&outer[..outer.len() - 1]).unwrap_err().contains("z.zip: the zip archive is cut short"));
}

#[test]
fn a_directory_with_more_entries_than_it_states_is_refused() {
    let understated =
        replaced(zip(&[("a.xml", b"<a/>"), ("b.xml", b"<b/>")]), b"PK\x05\x06", b"PK\x05\x06\0\0\0\0\x01\0\x01");
    assert!(load(&understated).unwrap_err().contains("'b.xml' cannot be reached"));
}

#[test]
fn sizes_that_overflow_do_not_panic() {
    let members: [(&str, &[u8]); 3] = [("a.xml", b"<a/>"), ("b.xml.gz", b"<b/>"), ("c.xml", b"<c/>")];
    let zip64_field = [&[1, 0, 16, 0][..], &4u64.to_le_bytes()].concat();
    let huge = [&zip64_field[..4], &(u64::MAX - 1).to_le_bytes()].concat();
    let bytes = replaced(zip_with(SimpleFileOptions::default().large_file(true), &members), &zip64_field, &huge);
    let mut inputs = Inputs::default();
    inputs.add_stream("stdin", Cursor::new(bytes.clone())).unwrap();
    assert_eq!(inputs.total_bytes(), Some(u64::MAX));
    assert_eq!(load(&bytes).unwrap(), "a.xml b.xml.gz c.xml");
}
