//! Standard output and error: colour, the logger, and writing without tearing the live display.

use crate::sync::lock;
use crate::urls::redact;
use indicatif::MultiProgress;
use log::Level;
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::{LazyLock, Mutex};

pub(crate) static BARS: Mutex<Option<MultiProgress>> = Mutex::new(None);

pub fn is_terminal() -> bool {
    std::io::stderr().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb")
}

#[derive(Clone, Copy)]
pub enum Colour {
    Red = 31,
    Green = 32,
    Yellow = 33,
}

pub fn paint(colour: Colour, text: &str) -> String {
    static WANTED: LazyLock<bool> = LazyLock::new(|| {
        is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
    });
    if *WANTED {
        format!("\x1b[1;{}m{text}\x1b[0m", colour as u8)
    } else {
        text.into()
    }
}

/// A reader that has gone away, such as `head`, is no error.
fn write(mut stream: impl Write, bytes: &[u8]) {
    let mut write = || drop(stream.write_all(bytes).and_then(|()| stream.flush()));
    match lock(&BARS).as_ref() {
        Some(bars) => bars.suspend(write),
        None => write(),
    }
}

/// Writes results, as they are.
pub fn out(bytes: impl AsRef<[u8]>) {
    write(std::io::stdout(), bytes.as_ref());
}

pub fn out_line(text: impl Display) {
    out(format!("{text}\n"));
}

/// Writes a line of progress, less any passwords.
pub fn say(text: impl Display) {
    write(std::io::stderr(), redact(&format!("{text}\n")).as_bytes());
}

struct Said;

impl Write for Said {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        say(String::from_utf8_lossy(bytes).trim_end());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// `CROSSMILL_LOG=debug` adds the driver's own reasoning and timings.
pub fn start_logger() {
    let (mut logger, started) = (env_logger::Builder::new(), std::time::Instant::now());
    logger.parse_env(env_logger::Env::new().filter_or("CROSSMILL_LOG", "crossmill=info"));
    logger
        .target(env_logger::Target::Pipe(Box::new(Said)))
        .format(move |out, record| match record.level() {
            Level::Error => writeln!(out, "{} {}", paint(Colour::Red, "error:"), record.args()),
            Level::Warn => writeln!(
                out,
                "{} {}",
                paint(Colour::Yellow, "warning:"),
                record.args()
            ),
            Level::Info => writeln!(out, "{}", record.args()),
            Level::Debug | Level::Trace => {
                writeln!(out, "debug: {:.1?}: {}", started.elapsed(), record.args())
            }
        });
    // A program that embeds the library may have a logger of its own.
    let _ = logger.try_init();
}
