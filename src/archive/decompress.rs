//! Undoes gzip, bzip2, xz, lzma, lzip and zstd compression.

use crate::error::PathContext;
use anyhow::Result;
use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

const BUFFER_BYTES: usize = 64 * 1024;

/// Enough for `xz -9` and `zstd --long=29`.
const MAX_DECODER_MEMORY: u64 = 512 << 20;

/// Servers sometimes compress a file that is compressed already.
const MAX_LAYERS: usize = 2;

const GZIP_FIRST_BYTE: u8 = 0x1f;

/// The file's content with its compression, if any, undone.
pub fn decompressed(path: &Path) -> Result<Box<dyn BufRead>> {
    let file = File::open(path).at("read", path)?;
    decompress(Box::new(BufReader::with_capacity(BUFFER_BYTES, file)))
}

/// As [`decompressed`], for a stream.
pub fn decompress<'a>(mut stream: Box<dyn BufRead + 'a>) -> Result<Box<dyn BufRead + 'a>> {
    for _ in 0..MAX_LAYERS {
        let Some(codec) = Codec::detect(stream.fill_buf()?) else {
            break;
        };
        let decoder = codec.decoder(stream)?;
        stream = Box::new(BufReader::with_capacity(BUFFER_BYTES, decoder));
    }
    Ok(stream)
}

#[derive(Clone, Copy)]
enum Codec {
    Gzip,
    Bzip2,
    XzOrLzma,
    Lzip,
    Zstd,
}

impl Codec {
    fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [GZIP_FIRST_BYTE, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] | [0x5d, 0, 0, ..] => Some(Self::XzOrLzma),
            [b'L', b'Z', b'I', b'P', 0 | 1, ..] => Some(Self::Lzip),
            // The second signature is that of a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn decoder<'a>(self, input: Box<dyn BufRead + 'a>) -> Result<Box<dyn Read + 'a>> {
        match self {
            Self::Gzip => Ok(Box::new(PaddedGzipDecoder::new(input))),
            Self::Bzip2 => Ok(Box::new(MultiBzDecoder::new(input))),
            Self::XzOrLzma => {
                let state = Stream::new_auto_decoder(MAX_DECODER_MEMORY, CONCATENATED)?;
                Ok(Box::new(XzDecoder::new_stream(input, state)))
            }
            Self::Lzip => {
                let state = Stream::new_lzip_decoder(MAX_DECODER_MEMORY, CONCATENATED)?;
                Ok(Box::new(XzDecoder::new_stream(input, state)))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?;
                decoder.window_log_max(MAX_DECODER_MEMORY.ilog2())?;
                Ok(Box::new(decoder))
            }
        }
    }
}

/// Reads one gzip stream after another. As `gzip` does, it ignores the padding that tape blocks
/// leave after the last.
struct PaddedGzipDecoder<R> {
    /// `None` after the last stream.
    current: Option<GzDecoder<R>>,
}

impl<R: BufRead> PaddedGzipDecoder<R> {
    fn new(input: R) -> Self {
        Self {
            current: Some(GzDecoder::new(input)),
        }
    }
}

impl<R: BufRead> Read for PaddedGzipDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.current {
            let length = decoder.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }

            let following = decoder.get_mut().fill_buf()?;
            let has_another_stream = following.starts_with(&[GZIP_FIRST_BYTE]);
            if let Some(finished) = self.current.take()
                && has_another_stream
            {
                self.current = Some(GzDecoder::new(finished.into_inner()));
            }
        }
        Ok(0)
    }
}
