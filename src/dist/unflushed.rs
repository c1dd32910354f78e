//! A writer that ignores requests to flush.

use std::io::{self, Write};

/// The `cpio` crate flushes after each member, which would end a compressed block each time.
pub struct Unflushed<W>(pub W);

impl<W: Write> Write for Unflushed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
