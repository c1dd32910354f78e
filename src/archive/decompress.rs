//! Undoes gzip, bzip2, xz, lzma, lzip and zstd compression.

use crate::error::PathContext;
use anyhow::Result;
use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;
use liblzma::stream::Stream;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

const BUFFER_BYTES: usize = 64 * 1024;

/// A decoder's memory limit. It is enough for `xz -9` and `zstd --long=29`.
const MAX_DECODER_MEMORY: u64 = 512 << 20;

/// The number of nested compressions that are undone. Servers sometimes compress a file twice.
const MAX_LAYERS: usize = 2;

/// liblzma's flags for a decoder that stops at the end of its first stream.
const ONE_STREAM: u32 = 0;

type CompressedInput<'a> = Box<dyn BufRead + 'a>;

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
        let decoder = PaddedStreams {
            codec,
            current: Some(codec.decoder(stream)?),
        };
        stream = Box::new(BufReader::with_capacity(BUFFER_BYTES, decoder));
    }
    Ok(stream)
}

/// Whether a file that starts with these bytes has a compression that can be undone.
pub fn is_compressed(head: &[u8]) -> bool {
    Codec::detect(head).is_some()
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
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] | [0x5d, 0, 0, ..] => Some(Self::XzOrLzma),
            [b'L', b'Z', b'I', b'P', 0 | 1, ..] => Some(Self::Lzip),
            // The second signature is that of a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Whether another stream of this kind can start with the byte.
    fn may_start_with(self, byte: u8) -> bool {
        match self {
            Self::Gzip => byte == 0x1f,
            Self::Bzip2 => byte == b'B',
            Self::XzOrLzma => byte == 0xfd,
            Self::Lzip => byte == b'L',
            Self::Zstd => matches!(byte, 0x28 | 0x50..=0x5f),
        }
    }

    fn decoder(self, input: CompressedInput<'_>) -> io::Result<StreamDecoder<'_>> {
        match self {
            Self::Gzip => Ok(StreamDecoder::Gzip(Box::new(GzDecoder::new(input)))),
            Self::Bzip2 => Ok(StreamDecoder::Bzip2(BzDecoder::new(input))),
            Self::XzOrLzma => {
                let state = Stream::new_auto_decoder(MAX_DECODER_MEMORY, ONE_STREAM)?;
                Ok(StreamDecoder::Lzma(XzDecoder::new_stream(input, state)))
            }
            Self::Lzip => {
                let state = Stream::new_lzip_decoder(MAX_DECODER_MEMORY, ONE_STREAM)?;
                Ok(StreamDecoder::Lzma(XzDecoder::new_stream(input, state)))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(MAX_DECODER_MEMORY.ilog2())?;
                Ok(StreamDecoder::Zstd(decoder))
            }
        }
    }
}

/// Decodes one stream, and leaves its input at the first byte after that.
enum StreamDecoder<'a> {
    Gzip(Box<GzDecoder<CompressedInput<'a>>>),
    Bzip2(BzDecoder<CompressedInput<'a>>),
    Lzma(XzDecoder<CompressedInput<'a>>),
    Zstd(zstd::Decoder<'static, CompressedInput<'a>>),
}

impl<'a> StreamDecoder<'a> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Bzip2(decoder) => decoder.read(buffer),
            Self::Lzma(decoder) => decoder.read(buffer),
            Self::Zstd(decoder) => decoder.read(buffer),
        }
    }

    fn into_input(self) -> CompressedInput<'a> {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Lzma(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
        }
    }
}

/// Reads one stream after another. As `gzip` and `bzip2` do, it ignores what follows the last:
/// the padding that tape blocks leave, or an appended signature.
struct PaddedStreams<'a> {
    codec: Codec,
    /// `None` after the last stream.
    current: Option<StreamDecoder<'a>>,
}

impl PaddedStreams<'_> {
    fn start_next_stream(&mut self) -> io::Result<()> {
        let Some(finished) = self.current.take() else {
            return Ok(());
        };

        let mut input = finished.into_input();
        if let Some(byte) = skip_zeroes(&mut input)?
            && self.codec.may_start_with(byte)
        {
            self.current = Some(self.codec.decoder(input)?);
        }
        Ok(())
    }
}

impl Read for PaddedStreams<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.current {
            let length = decoder.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            self.start_next_stream()?;
        }
        Ok(0)
    }
}

/// Skips zero bytes, which xz allows between streams. Returns the next byte without consuming it.
fn skip_zeroes(input: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        let buffered = input.fill_buf()?;
        if buffered.first() != Some(&0) {
            return Ok(buffered.first().copied());
        }
        let zeroes = buffered.iter().take_while(|&&byte| byte == 0).count();
        input.consume(zeroes);
    }
}

#[cfg(test)]
mod tests {
    use super::decompress;
    use anyhow::Result;
    use std::io::Read;

    type Compressor = fn(&[u8]) -> Vec<u8>;

    const COMPRESSORS: [Compressor; 4] = [
        |bytes| {
            read_all(flate2::read::GzEncoder::new(
                bytes,
                flate2::Compression::fast(),
            ))
        },
        |bytes| {
            read_all(bzip2::read::BzEncoder::new(
                bytes,
                bzip2::Compression::fast(),
            ))
        },
        |bytes| liblzma::encode_all(bytes, 0).unwrap(),
        |bytes| zstd::encode_all(bytes, 1).unwrap(),
    ];

    fn read_all(mut reader: impl Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).unwrap();
        bytes
    }

    fn decode(bytes: &[u8]) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        decompress(Box::new(bytes))?.read_to_end(&mut content)?;
        Ok(content)
    }

    #[test]
    fn streams_are_joined_and_what_follows_them_is_ignored() {
        for compress in COMPRESSORS {
            let parts = [&compress(b"one")[..], &[0; 8], &compress(b"two"), b"-----"];
            assert_eq!(decode(&parts.concat()).unwrap(), b"onetwo");
        }
    }

    #[test]
    fn two_layers_are_undone_and_no_more() {
        let [gzip, _, xz, zstd] = COMPRESSORS;
        assert_eq!(decode(b"plain").unwrap(), b"plain");
        assert_eq!(decode(&gzip(&xz(b"text"))).unwrap(), b"text");
        assert_eq!(decode(&gzip(&xz(&zstd(b"text")))).unwrap(), zstd(b"text"));
    }

    #[test]
    fn a_truncated_stream_is_an_error() {
        for compress in COMPRESSORS {
            let whole = compress(b"some text");
            assert!(decode(&whole[..whole.len() - 2]).is_err());
        }
    }
}
