//! Times the reader and the writer on `xmark-1.xml` from `XMARK_DIR`, and on tiny documents.

use std::hint::black_box;
use std::io;
use std::time::Instant;

use scrubjay_xml::{Attribute, Binding, Handler, Name, ReadOptions, Writer, read};

struct Discard;

impl Handler for Discard {
    fn start_element(&mut self, name: Name<'_>, _: &[Binding<'_>], attributes: &[Attribute<'_>]) -> io::Result<()> {
        black_box((name, attributes));
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        black_box(text);
        Ok(())
    }

    fn comment(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &str, _: &str) -> io::Result<()> {
        Ok(())
    }
}

fn best_seconds(mut run: impl FnMut()) -> f64 {
    let times = (0..9).map(|_| {
        let start = Instant::now();
        run();
        start.elapsed().as_secs_f64()
    });
    times.fold(f64::MAX, f64::min)
}

fn main() {
    let options = ReadOptions::default();
    let tiny = br#"<?xml version="1.0"?><order id="17"><item sku="a-1">Peanuts</item><total>4.50</total></order>"#;
    let seconds = best_seconds(|| (0..10_000).for_each(|_| _ = read(&tiny[..], &options, &mut Discard).unwrap()));
    println!("tiny document: {:.2} µs", seconds * 100.0);

    let Some(folder) = std::env::var_os("XMARK_DIR") else {
        return println!("XMark skipped: XMARK_DIR is not set");
    };
    let xml = std::fs::read(std::path::Path::new(&folder).join("xmark-1.xml")).unwrap();
    let megabytes = xml.len() as f64 / 1e6;
    let seconds = best_seconds(|| _ = read(&xml[..], &options, &mut Discard).unwrap());
    println!("read: {:.0} MB/s", megabytes / seconds);
    let seconds = best_seconds(|| _ = read(&xml[..], &options, &mut Writer::new(io::sink())).unwrap());
    println!("read and write: {:.0} MB/s", megabytes / seconds);
}
