//! Standard output and error: colour, the logger, and writing without tearing the live display.

use crate::sync::lock;
use crate::urls::redact;
use env_logger::Target;
use indicatif::MultiProgress;
use log::{Level, Record};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::{LazyLock, Mutex};
use std::time::Instant;
use std::{env, io};

/// The bars of the live display, while it is shown. They are hidden for each write.
pub(super) static LIVE_BARS: Mutex<Option<MultiProgress>> = Mutex::new(None);

static USES_COLOUR: LazyLock<bool> = LazyLock::new(|| {
    let is_forbidden = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    is_terminal() && !is_forbidden
});

/// The values are ANSI codes.
#[derive(Clone, Copy)]
pub enum Colour {
    Red = 31,
    Green = 32,
    Yellow = 33,
}

/// Whether standard error is a terminal that can move its cursor.
pub fn is_terminal() -> bool {
    io::stderr().is_terminal() && env::var("TERM").is_ok_and(|term| term != "dumb")
}

/// The text in bold colour, if standard error shows colour.
pub fn paint(colour: Colour, text: &str) -> String {
    if *USES_COLOUR {
        format!("\x1b[1;{}m{text}\x1b[0m", colour as u8)
    } else {
        text.into()
    }
}

/// Writes results to standard output, as they are.
pub fn out(bytes: impl AsRef<[u8]>) {
    write(io::stdout(), bytes.as_ref());
}

pub fn out_line(text: impl Display) {
    out(format!("{text}\n"));
}

/// Writes a line of progress to standard error, without any passwords.
pub fn say(text: impl Display) {
    let line = format!("{text}\n");
    write(io::stderr(), redact(&line).as_bytes());
}

fn write(mut stream: impl Write, bytes: &[u8]) {
    // A reader that has gone away, such as `head`, is no error.
    let mut write_and_flush = || {
        if stream.write_all(bytes).is_ok() {
            let _ = stream.flush();
        }
    };
    match lock(&LIVE_BARS).as_ref() {
        Some(bars) => bars.suspend(write_and_flush),
        None => write_and_flush(),
    }
}

/// Sends the `log` crate's messages to [`say`]. `CROSSMILL_LOG=debug` adds the driver's own
/// reasoning and timings.
pub fn start_logger() {
    let started = Instant::now();
    let filter = env_logger::Env::new().filter_or("CROSSMILL_LOG", "crossmill=info");

    let mut logger = env_logger::Builder::new();
    logger.parse_env(filter);
    logger.target(Target::Pipe(Box::new(LoggerSink)));
    logger.format(move |out, record| writeln!(out, "{}", log_line(record, started)));

    // A failure is ignored, since a program that embeds the library may have its own logger.
    let _ = logger.try_init();
}

fn log_line(record: &Record, started: Instant) -> String {
    let text = record.args();
    match record.level() {
        Level::Error => format!("{} {text}", paint(Colour::Red, "error:")),
        Level::Warn => format!("{} {text}", paint(Colour::Yellow, "warning:")),
        Level::Info => text.to_string(),
        Level::Debug | Level::Trace => format!("debug: {:.1?}: {text}", started.elapsed()),
    }
}

/// The logger's output. It gets one whole message with each call.
struct LoggerSink;

impl Write for LoggerSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        say(String::from_utf8_lossy(bytes).trim_end());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
