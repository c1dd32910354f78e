//! The terminal that the live display is drawn on.

use crate::sync::lock;
use console::Term;
use indicatif::{ProgressDrawTarget, TermLike};
use std::io;
use std::sync::Mutex;

const MAX_DRAWS_PER_SECOND: u8 = 20;

/// Standard error as a draw target that never fails. indicatif panics at a failed write, and every
/// write fails once the terminal has been closed.
pub fn draw_target() -> ProgressDrawTarget {
    let terminal = QuietTerminal(Mutex::new(Term::buffered_stderr()));
    ProgressDrawTarget::term_like_with_hz(Box::new(terminal), MAX_DRAWS_PER_SECOND)
}

/// A buffered terminal that drops the output which it cannot write. Only `flush` writes.
#[derive(Debug)]
struct QuietTerminal(Mutex<Term>);

impl TermLike for QuietTerminal {
    fn flush(&self) -> io::Result<()> {
        let mut terminal = lock(&self.0);
        if terminal.flush().is_err() {
            *terminal = Term::buffered_stderr();
        }
        Ok(())
    }

    fn width(&self) -> u16 {
        lock(&self.0).width()
    }

    fn height(&self) -> u16 {
        lock(&self.0).height()
    }

    fn move_cursor_up(&self, lines: usize) -> io::Result<()> {
        lock(&self.0).move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> io::Result<()> {
        lock(&self.0).move_cursor_down(lines)
    }

    fn move_cursor_right(&self, columns: usize) -> io::Result<()> {
        lock(&self.0).move_cursor_right(columns)
    }

    fn move_cursor_left(&self, columns: usize) -> io::Result<()> {
        lock(&self.0).move_cursor_left(columns)
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        lock(&self.0).write_line(text)
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        lock(&self.0).write_str(text)
    }

    fn clear_line(&self) -> io::Result<()> {
        lock(&self.0).clear_line()
    }
}
