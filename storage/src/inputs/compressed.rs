//! Unpacks gzip, bzip2, xz and Zstandard, which it tells apart by their first bytes.

use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::source::read_head;

/// Dumps are often several compressed streams end to end, so each format reads on to the last.
pub(super) fn unpacked<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let head = read_head(&mut input)?;
    let whole = io::Cursor::new(head.clone()).chain(input);
    let (format, decoder): (_, Box<dyn Read>) = match head[..] {
        [0x1F, 0x8B, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(whole))),
        [b'B', b'Z', b'h', ..] => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(whole))),
        [0xFD, b'7', b'z', b'X', b'Z', 0] => ("xz", Box::new(lzma_rust2::XzReader::new(BufReader::new(whole), true))),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            ("Zstandard", Box::new(Zstandard::new(whole)))
        }
        _ => return Ok(Box::new(whole)),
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
