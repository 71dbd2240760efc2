//! Opens one input and reads its document.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use scrubjay_xml::{Error, Handler, ReadOptions, Report};

/// Told of each read's length. An error from it stops the reading.
pub(super) type OnRead<'a> = &'a dyn Fn(u64) -> io::Result<()>;

pub(crate) enum Source {
    /// A pipe or a device has no length.
    File {
        path: PathBuf,
        len: Option<u64>,
    },
    Stream(Box<dyn Read + Send>),
    #[cfg(feature = "archives")]
    Member(super::zipped::Member),
    Unreadable(io::Error),
}

impl Source {
    pub fn len(&self) -> Option<u64> {
        match self {
            Source::File { len, .. } => *len,
            Source::Stream(_) => None,
            #[cfg(feature = "archives")]
            Source::Member(member) => Some(member.len),
            Source::Unreadable(_) => Some(0),
        }
    }

    pub fn read(self, options: &ReadOptions, on_read: OnRead<'_>, handler: &mut impl Handler) -> Result<Report, Error> {
        match self {
            Source::File { path, len } => {
                let folder = len.and(path.parent()).map(Path::to_owned);
                let file = File::open(path).map_err(Error::Source)?;
                parse(file, &ReadOptions { folder, ..options.clone() }, on_read, handler)
            }
            Source::Stream(stream) => parse(stream, options, on_read, handler),
            #[cfg(feature = "archives")]
            Source::Member(member) => member.read(options, on_read, handler),
            Source::Unreadable(error) => Err(Error::Source(error)),
        }
    }
}

pub(super) fn parse(
    input: impl Read,
    options: &ReadOptions,
    on_read: OnRead<'_>,
    handler: &mut impl Handler,
) -> Result<Report, Error> {
    let input = Counted { input, on_read };
    #[cfg(feature = "archives")]
    let input = super::compressed::unpacked(input).map_err(Error::Source)?;
    scrubjay_xml::read(input, options, handler)
}

/// Reads enough to tell the format by.
pub(super) fn read_head(input: &mut impl Read) -> io::Result<Vec<u8>> {
    const MAGIC_BYTES: u64 = 6;
    let mut head = Vec::with_capacity(MAGIC_BYTES as usize);
    input.take(MAGIC_BYTES).read_to_end(&mut head).map(|_| head)
}

struct Counted<'a, R> {
    input: R,
    on_read: OnRead<'a>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        (self.on_read)(count as u64).map(|()| count)
    }
}
