//! Unpacks gzip, bzip2, xz and Zstandard, which it tells apart by their first bytes.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// Reads enough to tell the format by.
pub(super) fn read_head(input: &mut impl Read) -> io::Result<Vec<u8>> {
    const MAGIC_BYTES: u64 = 6;
    let mut head = Vec::with_capacity(MAGIC_BYTES as usize);
    input.take(MAGIC_BYTES).read_to_end(&mut head).map(|_| head)
}

enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstandard,
}

/// With its name.
fn compression(head: &[u8]) -> Option<(Compression, &'static str)> {
    Some(match head {
        [0x1F, 0x8B, ..] => (Compression::Gzip, "gzip"),
        [b'B', b'Z', b'h', ..] => (Compression::Bzip2, "bzip2"),
        [0xFD, b'7', b'z', b'X', b'Z', 0] => (Compression::Xz, "xz"),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => (Compression::Zstandard, "Zstandard"),
        _ => return None,
    })
}

pub(super) fn is_compressed(head: &[u8]) -> bool {
    compression(head).is_some()
}

/// Dumps are often several compressed streams end to end, so each format reads on to the last.
/// `padding` is told of zeros after gzip data, which without it are an error.
pub(crate) fn unpacked<'a>(
    mut input: impl Read + 'a,
    padding: Option<&'a Cell<bool>>,
) -> io::Result<Box<dyn Read + 'a>> {
    let head = read_head(&mut input)?;
    let whole = io::Cursor::new(head.clone()).chain(input);
    let Some((compression, format)) = compression(&head) else { return Ok(Box::new(whole)) };
    let decoder: Box<dyn Read> = match compression {
        Compression::Gzip => {
            Box::new(Gzip { member: Some(GzDecoder::new(BufReader::with_capacity(32 << 10, whole))), padding })
        }
        Compression::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(whole)),
        Compression::Xz => Box::new(lzma_rust2::XzReader::new(BufReader::new(whole), true)),
        Compression::Zstandard => Box::new(Zstandard::new(whole)),
    };
    Ok(Box::new(Labelled { format, decoder }))
}

/// Says in each error what was being unpacked.
struct Labelled<'a> {
    format: &'static str,
    decoder: Box<dyn Read + 'a>,
}

impl Read for Labelled<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let format = self.format;
        self.decoder
            .read(buffer)
            .map_err(|error| io::Error::new(error.kind(), format!("cannot unpack {format} data: {error}")))
    }
}

/// The crate's reader of several members takes the zeros that tapes and block devices leave for a damaged one.
struct Gzip<'a, R> {
    member: Option<GzDecoder<BufReader<R>>>,
    padding: Option<&'a Cell<bool>>,
}

impl<R: Read> Read for Gzip<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let input = member.get_mut();
            while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                let refusal = || super::invalid("zeros follow it, which --strict refuses".into());
                self.padding.ok_or_else(refusal)?.set(true);
                input.consume(zeros);
            }
            let goes_on = !input.fill_buf()?.is_empty();
            self.member = self.member.take().filter(|_| goes_on).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// The crate's own reader stops after one frame, and leaves the checksum to its caller.
struct Zstandard<R> {
    input: BufReader<R>,
    frame: FrameDecoder,
    in_frame: bool,
}

impl<R: Read> Zstandard<R> {
    fn new(input: R) -> Self {
        /// What `zstd --long=31` asks for, as large dumps often do.
        const LARGEST_WINDOW: u64 = 1 << 31;
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(LARGEST_WINDOW);
        Zstandard { input: BufReader::new(input), frame, in_frame: false }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.input) {
            Ok(()) => self.in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                io::copy(&mut (&mut self.input).take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl<R: Read> Read for Zstandard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.in_frame {
                if self.input.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if !self.frame.is_finished() {
                self.frame
                    .decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            } else if self
                .frame
                .get_checksum_from_data()
                .is_some_and(|stored| Some(stored) != self.frame.get_calculated_checksum())
            {
                return Err(io::Error::new(io::ErrorKind::InvalidData, "a frame fails its checksum"));
            } else {
                self.in_frame = false;
            }
        }
    }
}
