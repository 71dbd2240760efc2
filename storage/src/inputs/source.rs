//! Opens one input, and unpacks it if it is compressed.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use scrubjay_xml::{ReadOptions, has_declaration};

#[cfg(feature = "archives")]
use super::archives::{self, Member, unpacked};
use crate::store::{Result, failed_to};

/// Enough for a tar header, and for a declaration after a page of blank lines.
const HEAD_BYTES: u64 = 4 << 10;

/// Told of each read's length. An error from it stops the reading.
pub(super) type OnRead<'a> = &'a dyn Fn(u64) -> io::Result<()>;

pub(super) enum Source {
    /// A pipe or a device has no length.
    File {
        path: PathBuf,
        len: Option<u64>,
    },
    Stream(Box<dyn Read + Send>),
    #[cfg(feature = "archives")]
    Member(Member),
    Unreadable(io::Error),
}

/// What a file's first bytes show, once they are unpacked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    /// It has an XML declaration.
    Xml,
    Zip,
    #[cfg(feature = "archives")]
    Tar,
    Other,
}

impl Format {
    /// What cannot be unpacked is of no format, and whoever goes on to read it meets the error again.
    pub fn of(input: &mut dyn Read, #[cfg_attr(not(feature = "archives"), expect(unused))] name: &str) -> Format {
        let (mut head, is_padded) = (Vec::new(), Cell::new(false));
        _ = unpacked(input, Some(&is_padded)).and_then(|input| input.take(HEAD_BYTES).read_to_end(&mut head));
        match () {
            #[cfg(feature = "archives")]
            () if archives::is_zip(&head) => Format::Zip,
            #[cfg(feature = "archives")]
            () if archives::is_tar(&head, name) => Format::Tar,
            () if has_declaration(&head) => Format::Xml,
            () => Format::Other,
        }
    }

    #[cfg(feature = "archives")]
    pub fn is_archive(self) -> bool {
        matches!(self, Format::Zip | Format::Tar)
    }
}

#[cfg(not(feature = "archives"))]
fn unpacked<'a>(input: impl Read + 'a, _: Option<&'a Cell<bool>>) -> io::Result<Box<dyn Read + 'a>> {
    Ok(Box::new(input))
}

impl Source {
    pub fn of_path(path: &Path) -> Result<Source> {
        let metadata = fs::metadata(path).map_err(failed_to("read", path.display()))?;
        Ok(Source::File { path: path.into(), len: metadata.is_file().then_some(metadata.len()) })
    }

    pub fn len(&self) -> Option<u64> {
        match self {
            Source::File { len, .. } => *len,
            Source::Stream(_) => None,
            #[cfg(feature = "archives")]
            Source::Member(member) => Some(member.len),
            Source::Unreadable(_) => Some(0),
        }
    }

    /// Lends out the bytes as they are stored, if they can be read more than once.
    pub fn with_bytes<T>(&self, read: impl FnOnce(&mut dyn Read) -> T) -> io::Result<T> {
        match self {
            Source::File { path, .. } => Ok(read(&mut File::open(path)?)),
            #[cfg(feature = "archives")]
            Source::Member(member) => member.with_bytes(read),
            Source::Stream(_) | Source::Unreadable(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    pub fn format(&self, name: &str) -> Format {
        self.with_bytes(|input| Format::of(input, name)).unwrap_or(Format::Other)
    }

    /// Counts a member's size against the limit on its archive's expansion.
    #[cfg(feature = "archives")]
    pub fn charge(&self) -> io::Result<()> {
        if let Source::Member(member) = self { member.charge() } else { Ok(()) }
    }

    /// Lends `parse` the unpacked bytes, and the options with the input's own folder. `padding` is told of zeros
    /// after compressed data, which without it are an error.
    pub fn read<T>(
        self,
        options: &ReadOptions,
        (on_stored, on_unpacked): (OnRead<'_>, OnRead<'_>),
        padding: Option<&Cell<bool>>,
        parse: impl FnOnce(&mut dyn Read, &ReadOptions) -> T,
    ) -> io::Result<T> {
        let parse = |input: &mut dyn Read, options: &ReadOptions, within_limit: OnRead<'_>| {
            let on_read = &|bytes| on_unpacked(bytes).and_then(|()| within_limit(bytes));
            Ok(parse(
                &mut Counted { input: unpacked(Counted { input, on_read: on_stored }, padding)?, on_read },
                options,
            ))
        };
        match self {
            Source::File { path, len } => {
                let folder = len.and(path.parent()).map(Path::to_owned);
                let file_name = path.file_name().map(|name| name.to_string_lossy().into_owned());
                parse(&mut File::open(path)?, &ReadOptions { folder, file_name, ..options.clone() }, &|_| Ok(()))
            }
            Source::Stream(mut stream) => parse(&mut stream, options, &|_| Ok(())),
            #[cfg(feature = "archives")]
            Source::Member(member) => {
                member.with_bytes(|input| parse(input, &member.options(options), &member.meter()))?
            }
            Source::Unreadable(error) => Err(error),
        }
    }
}

pub(super) struct Counted<'a, R> {
    pub input: R,
    pub on_read: OnRead<'a>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        (self.on_read)(count as u64).map(|()| count)
    }
}
