//! Compressed files, and zip and tar archives, which may lie within each other.

mod compressed;
mod expansion;
mod member;
mod region;
mod tarred;
mod zip_directory;
mod zipped;

use std::cell::Cell;
use std::io::{self, Read};
use std::sync::Arc;

pub(super) use self::compressed::unpacked;
use self::expansion::{COST_OF_A_MEMBER, Expansion, beyond_limit, is_beyond_limit};
pub(super) use self::member::Member;
use self::member::{Listing, Storage};
use self::region::Region;
pub(super) use self::region::Spool;
pub(super) use self::tarred::is_tar;
pub(super) use self::zipped::is_zip;
use super::gather::{Gatherer, Scope};
use super::source::{Counted, Format, Source};
use crate::store::{Result, Skipped, StoreError, failed_to};

/// The most archives around a document.
const MAX_DEPTH: u32 = 4;

fn invalid(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

/// A stream's format, and the whole stream.
pub(super) fn format_of_stream<R: Read>(mut stream: R) -> io::Result<(Format, impl Read)> {
    struct Recorder<'a, R>(&'a mut R, Vec<u8>, Option<io::Error>);
    impl<R: Read> Read for Recorder<'_, R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            match self.0.read(buffer) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(self.2.insert(error).kind().into()),
                outcome => outcome.inspect(|&count| self.1.extend(&buffer[..count])),
            }
        }
    }
    let mut recorder = Recorder(&mut stream, Vec::new(), None);
    let format = Format::of(&mut recorder, "");
    let Recorder(_, head, failure) = recorder;
    failure.map_or(Ok((format, io::Cursor::new(head).chain(stream))), Err)
}

impl Gatherer<'_> {
    /// The limit on its expansion follows from its size, so a stream is copied to a temporary file first.
    pub(super) fn add_archive_stream(&mut self, name: &str, mut stream: impl Read, format: Format) -> Result<()> {
        let region = self.spool.add(&mut stream).map_err(failed_to("read", name))?;
        let (mut listing, len) = (Listing::default(), region.len);
        listing.add(name.into(), len, Storage::Plain(region));
        let expansion = Arc::new(Expansion::of_archive(len));
        let whole = Member { len, listing: listing.into(), index: 0, expansion, is_in_outermost: true };
        self.add_archive(String::new(), name.into(), &Source::Member(whole), format, Scope::default())
    }

    /// Adds the documents in an archive, with `prefix` before their names.
    pub(super) fn add_archive(
        &mut self,
        prefix: String,
        location: String,
        source: &Source,
        format: Format,
        scope: Scope,
    ) -> Result<()> {
        let expansion = match source {
            Source::Member(member) => member.expansion.clone(),
            _ => Arc::new(Expansion::of_archive(source.len().unwrap_or(0))),
        };
        let (start, passed_over) = (self.inputs.len(), scope.is_optional.then(|| self.inputs.passed_over.clone()));
        let error = match self.list(&location, source, format, scope, &expansion) {
            Ok(listing) => match self.add_members(listing.into(), (&prefix, &location), scope, &expansion) {
                Err(StoreError::Io { error, .. }) if is_beyond_limit(&error) => error,
                outcome => return outcome,
            },
            Err(error) => error,
        };
        self.inputs.inputs.truncate(start);
        // A limit is that of a whole nest of archives, so the nest is refused as one.
        let is_outermost_of_nest = scope.depth == 0 || (scope.is_optional && !scope.is_in_optional);
        if (is_beyond_limit(&error) && !is_outermost_of_nest) || (self.check)().is_err() {
            return Err(failed_to("unpack", location)(error));
        } else if let Some(passed_over) = passed_over {
            self.inputs.passed_over = passed_over;
            self.inputs.unreadable.push(Skipped { name: location, error: scrubjay_xml::Error::Source(error) });
        } else {
            self.add_unreadable(prefix, location, error);
        }
        Ok(())
    }

    fn list(
        &mut self,
        location: &str,
        source: &Source,
        format: Format,
        scope: Scope,
        expansion: &Expansion,
    ) -> io::Result<Listing> {
        if scope.depth >= MAX_DEPTH {
            return Err(beyond_limit(format!("archives nest deeper than the limit of {MAX_DEPTH} levels")));
        }
        let stored = match source {
            Source::File { path, len } => len.map(|len| Region::of_file(path.clone(), len)),
            Source::Member(member) => member.region(),
            _ => None,
        };
        let is_uncompressed =
            |file: &Region| compressed::read_head(&mut file.clone()).is_ok_and(|it| !compressed::is_compressed(&it));
        let (file, is_padded) = (stored.filter(is_uncompressed), Cell::new(false));
        if let Some(file) = file.as_ref().filter(|_| format == Format::Zip) {
            return zipped::list(file);
        }
        let (spool, check) = (&mut self.spool, self.check);
        let listing = source.with_bytes(|input| {
            let mut input = unpacked(input, Some(&is_padded))?;
            if format == Format::Tar {
                return tarred::list(&mut input, file.as_ref(), spool, expansion, check);
            }
            // A zip archive's directory comes last.
            let on_read = &|bytes| check().and_then(|()| expansion.charge(bytes));
            zipped::list(&spool.add(&mut Counted { input, on_read })?)
        })??;
        self.inputs.padded.extend(is_padded.get().then(|| location.into()));
        Ok(listing)
    }

    fn add_members(
        &mut self,
        listing: Arc<Listing>,
        (prefix, location): (&str, &str),
        scope: Scope,
        expansion: &Arc<Expansion>,
    ) -> Result<()> {
        listing.others.iter().for_each(|name| self.pass_over(name));
        let inner = Scope { depth: scope.depth + 1, is_in_optional: scope.is_optional, ..scope };
        for (index, (name, len, _)) in listing.members.iter().enumerate() {
            expansion.charge(COST_OF_A_MEMBER).map_err(failed_to("unpack", location))?;
            let (listing, expansion) = (listing.clone(), expansion.clone());
            let member = Member { len: *len, listing, index, expansion, is_in_outermost: scope.depth == 0 };
            self.consider(format!("{prefix}{name}"), format!("{location}/{name}"), Source::Member(member), inner)?;
        }
        Ok(())
    }
}
