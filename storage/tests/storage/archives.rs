//! Tar archives, archives within archives, and the files that are chosen by their content.

use std::io::{Cursor, Write};
use std::path::Path;

use scrubjay_storage::{Inputs, LoadOptions, LoadReport, Store};
use scrubjay_xml::{Mode, ReadOptions};
use zip::CompressionMethod;

use crate::inputs::folder_with;
use crate::support::*;

type Members<'a> = &'a [(&'a str, &'a [u8])];

const DECLARED: &[u8] = b"<?xml version='1.0'?><d/>";

fn tar(members: Members<'_>) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip_by(method: CompressionMethod, members: Members<'_>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(*name, zip::write::SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn zip(members: Members<'_>) -> Vec<u8> {
    zip_by(CompressionMethod::Deflated, members)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn load(inputs: Inputs, mode: Mode) -> Result<(Contents, LoadReport), String> {
    let store = Store::in_memory().unwrap();
    let mut transaction = store.begin().unwrap();
    let options = LoadOptions { read: ReadOptions { mode, ..ReadOptions::default() }, ..LoadOptions::default() };
    let report = transaction.load(inputs, &options).map_err(|error| error.to_string())?;
    transaction.commit().unwrap();
    Ok((contents(&store), report))
}

/// The names that a load of some paths among these files gives.
fn load_paths(files: Members<'_>, paths: &[&str], globs: &[&str]) -> Result<(String, LoadReport), String> {
    let (folder, globs) = (folder_with(files), Vec::from_iter(globs.iter().map(|glob| glob.to_string())));
    let inputs =
        Inputs::gather(paths.iter().map(|path| folder.path().join(path)), &globs).map_err(|it| it.to_string())?;
    let (contents, report) = load(inputs, Mode::Repair)?;
    Ok((contents.into_iter().map(|(name, _)| name).collect::<Vec<_>>().join(" "), report))
}

#[test]
fn a_tar_archive_is_read_in_each_compression_and_from_a_stream() {
    let long = format!("{}/b.xml", "long".repeat(40));
    let needs_dtd = b"<!DOCTYPE a SYSTEM 'dtd/base/a.dtd'><a>&e;</a>";
    let dtd = b"<!ENTITY % p SYSTEM '../e.ent'>%p;";
    let plain =
        tar(&[("./a.xml", needs_dtd), (&long, b"<b/>"), ("dtd/base/a.dtd", dtd), ("dtd/e.ent", b"<!ENTITY e 'jay'>")]);
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    bzip2.write_all(&plain).and_then(|()| xz.write_all(&plain)).unwrap();
    let zstd = ruzstd::encoding::compress_to_vec(&plain[..], ruzstd::encoding::CompressionLevel::Fastest);
    let expected = [("a.xml".to_owned(), "<a>jay</a>".to_owned()), (long.clone(), "<b/>".into())];
    for bytes in [gzip(&plain), bzip2.finish().unwrap(), xz.finish().unwrap(), zstd, plain] {
        let folder = folder_with(&[("dump", &bytes)]);
        let mut stream = Inputs::default();
        stream.add_stream("stdin", Cursor::new(bytes)).unwrap();
        for inputs in [Inputs::gather([folder.path().join("dump")], &[]).unwrap(), stream] {
            assert_eq!(load(inputs, Mode::Strict).unwrap().0, expected);
        }
    }
}

#[test]
fn a_tar_archive_loses_no_member_in_silence() {
    let whole = tar(&[("a.xml", b"<a/>"), ("b.xml", format!("<b>{}</b>", "x".repeat(2000)).as_bytes())]);
    let outcome = |bytes: &[u8]| load_paths(&[("t.tar", bytes)], &["t.tar"], &[]).map(|(names, _)| names);
    assert_eq!(outcome(&[&whole[..], &tar(&[("c.xml", b"<c/>")])].concat()).unwrap(), "a.xml b.xml c.xml");
    assert!(outcome(&whole[..2000]).unwrap_err().contains("cut short"));
    assert!(outcome(&whole[..1100]).is_err());
    assert!(outcome(&[&whole[..], &whole].concat()).unwrap_err().contains("several members named 'a.xml'"));
}

#[test]
fn zeros_after_gzip_are_a_repair_and_a_cut_is_a_guess() {
    let read = |name, bytes: &[u8], mode| {
        let folder = folder_with(&[(name, bytes)]);
        load(Inputs::gather([folder.path().join(name)], &[]).unwrap(), mode)
    };
    for (name, content) in [("a.xml.gz", b"<a/>".to_vec()), ("a.tgz", tar(&[("a.xml", b"<a/>")]))] {
        let padded = [gzip(&content), vec![0; 40_000]].concat();
        assert_eq!(read(name, &padded, Mode::Repair).unwrap().1.repairs.padded_files, 1);
        assert!(read(name, &padded, Mode::Strict).unwrap_err().contains("--strict"));
    }
    let whole =
        gzip(format!("<a>{}</a>", (0..9000).map(|number| format!("<b>{number}</b>")).collect::<String>()).as_bytes());
    assert!(read("a.xml.gz", &whole[..whole.len() / 2], Mode::Repair).unwrap_err().contains("--recover"));
    let (contents, report) = read("a.xml.gz", &whole[..whole.len() / 2], Mode::Recover).unwrap();
    assert!(contents[0].1.contains("<b>1000</b>") && report.repairs.guess_count >= 2);
}

#[test]
fn archives_nest_up_to_a_depth() {
    let inner = zip_by(CompressionMethod::Bzip2, &[("b.xml", b"<b/>")]);
    let middle = gzip(&tar(&[("in.zip", &inner), ("c.xml.gz", &gzip(b"<c/>"))]));
    let outer = zip(&[("a.xml", b"<a/>"), ("m.tar.gz", &middle), ("broken.zip", b"PK")]);
    let (names, report) = load_paths(&[("o.zip", &outer)], &["o.zip"], &[]).unwrap();
    assert_eq!((&*names, report.skipped.len()), ("a.xml m.tar.gz/in.zip/b.xml m.tar.gz/c.xml.gz", 1));

    let nested = |depth| (1..depth).fold(inner.clone(), |inner, _| zip(&[("z.zip", &inner)]));
    assert!(load_paths(&[("o.zip", &nested(4))], &["o.zip"], &[]).is_ok());
    assert!(load_paths(&[("o.zip", &nested(5))], &["o.zip"], &[]).unwrap_err().contains("deeper than the limit"));
}

#[test]
fn bombs_are_refused_before_they_are_unpacked() {
    let names: Vec<_> = (0..40).map(|number| format!("{number}.zip")).collect();
    let leaf = zip(&[("a.xml", format!("<a>{}</a>", " ".repeat(1 << 20)).as_bytes())]);
    let nest = (0..3).fold(leaf, |inner, _| zip(&Vec::from_iter(names.iter().map(|name| (&**name, &inner[..])))));
    let mut header = tar::Header::new_gnu();
    header.set_path("a.xml").unwrap();
    header.set_size(1 << 40);
    header.set_cksum();
    for bomb in [nest, gzip(header.as_bytes())] {
        assert!(load_paths(&[("bomb", &bomb)], &["bomb"], &[]).unwrap_err().contains("expands past the limit"));
    }
}

#[test]
fn a_folder_is_searched_by_content_and_says_what_it_passed_over() {
    let utf16: Vec<u8> = "\u{FEFF}<?xml version='1.0'?><u/>".encode_utf16().flat_map(u16::to_be_bytes).collect();
    let office = zip(&[("word/document.xml", b"<w/>"), ("content.opf", DECLARED), ("image.png", b"png")]);
    let files: Members<'_> = &[
        (".git/x.tcx", DECLARED),
        (".hidden/old.xml", b"<o/>"),
        ("a.docx", &office),
        ("b.musicxml", &utf16),
        ("broken.opf", b"<?xml version='1.0'?><a>"),
        ("broken.tgz", &gzip(&tar(&[("t.xml", b"<t/>")]))[..60]),
        ("c.tcx.gz", &gzip(b"\n\n<?xml version='1.0'?><c/>")),
        ("d.tar", &tar(&[("t.xml", b"<t/>"), ("bad.xml", b"<t>"), ("README", b"")])),
        ("notes.TXT", b"<a/>"),
        ("style.xsl", DECLARED),
    ];
    let (names, report) = load_paths(files, &[""], &[]).unwrap();
    assert_eq!(names, ".hidden/old.xml b.musicxml c.tcx.gz d.tar/t.xml");
    let skipped: Vec<_> = report.skipped.iter().filter_map(|it| Path::new(&it.name).file_name()?.to_str()).collect();
    assert!(skipped.ends_with(&["broken.opf", "bad.xml"]), "{skipped:?}");
    let accounted_for = report.passed_over.values().sum::<u64>() as usize + skipped.len();
    assert!([".docx", ".tcx", ".txt", ".xsl", "no extension"].iter().all(|kind| report.passed_over[*kind] == 1));
    assert_eq!(accounted_for, 8);
    assert_eq!(load_paths(files, &[""], &["*.docx"]).unwrap().0, "a.docx/word/document.xml a.docx/content.opf");
}

#[test]
fn members_keep_their_archives_name_where_two_would_collide() {
    let (one, two) = (zip(&[("a.xml", b"<a/>"), ("b.xml", b"<b/>")]), tar(&[("a.xml", b"<a/>")]));
    let files: Members<'_> = &[("1.zip", &one), ("2.tar", &two), ("3.zip", &zip(&[("c.xml", b"<c/>")]))];
    let (names, _) = load_paths(files, &["1.zip", "2.tar", "3.zip"], &[]).unwrap();
    assert_eq!(names, "1.zip/a.xml 1.zip/b.xml 2.tar/a.xml c.xml");
}
