//! Has one `/bin/sh` read a tree's files, and hands back what it learned.

use super::files::{Role, ShellFile};
use super::request::LoadRequest;
use super::sourcing::Care;
use super::{Var, script};
use crate::sys::error::usage;
use crate::sys::process::{Child, Command};
use crate::sys::scratch::Scratch;
use crate::sys::{sh, text, time};
use anyhow::{Context, Result};
use memchr::memmem;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::borrow::Cow;
use std::io::{PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

const DEFAULT_SECONDS: u64 = 15;
const MAX_OUTPUT: u64 = 128 << 20;
const ENOUGH_FOR_DEFAULTS: u64 = 16 << 10;
const MARKER: &str = "\u{1}\0";
const END: &str = "\u{1}\0end\0\0\0\0\0";

/// Prints [`END`] after each script, which shows that no report before it was lost.
const OVER: &str = "printf '\\001\\000end\\000\\000\\000\\000\\000'\n";

/// The script that loads all but the groups. It holds the files' text, so a tree edited during a build changes nothing in it.
pub fn defaults_script(request: &LoadRequest, files: &[ShellFile], is_checkout: bool, care: Care) -> String {
    let mut out = String::from("set -fu\n");
    out.push_str(include_str!("load.sh"));
    out.push_str(include_str!("helpers.sh"));
    out.push_str("__cm_pin() {\n:\n");
    for (name, (value, _)) in &request.overrides {
        sh::assign(&mut out, name, value);
    }
    out.push_str("}\n");
    let host = nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
    let user = request.caller_env.get("USER").cloned().unwrap_or_else(|| nix::unistd::geteuid().to_string());
    let date = time::build_date().strftime("%Y-%m-%d-%H-%M-%S").to_string();
    let names: Vec<&str> = Var::ALL.iter().map(|var| var.name()).collect();
    let start = [
        ("ARCH", "nt64".into()),
        ("BUILD_KIND", "debug".into()),
        ("BUILD_HNAME", host),
        ("BUILD_USER", user),
        ("BUILD_DATE_START", date),
        ("BUILD_IS_PARENT", "0".into()),
        ("DEFAULT_BUILD_CPUS", request.jobs.to_string()),
        ("MIDIPIX_BUILD_PWD", request.root.display().to_string()),
        ("__cm_host", super::settings::host_triplet()),
        ("__cm_names", names.join(" ")),
    ];
    for (name, value) in start.iter().map(|(name, value)| (name, value)).chain(&request.facts) {
        sh::assign(&mut out, name, value);
    }
    let source = |out: &mut String, role: Role| {
        files.iter().filter(|file| file.role == role).for_each(|file| out.push_str(&sourcing(request, file, care)));
    };
    source(&mut out, Role::Library);
    out.push_str("__cm_take_over\n__cm_pin\n__cm_target\n");
    source(&mut out, Role::User);
    out.push_str("__cm_target\n__cm_anchor_paths\n");
    let sets_paths = |file: &ShellFile| {
        file.role == Role::Defaults
            && ["PREFIX:=", "PREFIX_ROOT:=", "\nPREFIX=", "PREFIX_ROOT="].iter().any(|form| file.text.contains(form))
    };
    if !files.iter().any(|file| sets_paths(file) || file.role == Role::Defaults && file.text.starts_with("PREFIX=")) {
        out.push_str("__cm_default_paths\n");
    }
    source(&mut out, Role::Defaults);
    out.push_str("__cm_tell file defaults\n__cm_default_paths\n__cm_tell places \"$PREFIX\" \"$BUILD_WORKDIR\"\n");
    if !is_checkout {
        out.push_str(include_str!("defaults.sh"));
    }
    out
}

/// The file's text, less its assignments to what the user has overridden.
fn text_of<'a>(request: &LoadRequest, file: &'a ShellFile) -> Cow<'a, str> {
    let is_override = |at: usize| request.overrides.keys().any(|name| file.text[..at].ends_with(name));
    match file.role != Role::Library && memchr::memchr_iter(b'=', file.text.as_bytes()).any(is_override) {
        true => script::neutralize(&file.text, |name| request.overrides.contains_key(name)).into(),
        false => file.text.as_str().into(),
    }
}

/// The command that sources one file.
pub fn source_line(request: &LoadRequest, file: &ShellFile) -> String {
    let function = if file.role == Role::Group { "__cm_source_group" } else { "__cm_source" };
    [function, " ", &sh::quote(&file.name), " ", &sh::quote(&text_of(request, file)), "\n"].concat()
}

/// The same, or for [`Care::Quick`] the text itself, where the file does not seem to `return`.
pub fn sourcing(request: &LoadRequest, file: &ShellFile, care: Care) -> String {
    let can_be_inlined = match file.role {
        Role::Package => !file.text.contains("return"),
        Role::Library => !file.text.lines().any(|line| !line.starts_with(['\t', ' ', '#']) && line.contains("return")),
        _ => false,
    };
    if care == Care::Exact || !can_be_inlined {
        return source_line(request, file);
    }
    ["__cm_enter ", &sh::quote(&file.name), "\n", &text_of(request, file), "\n\nset +e -fu\n"].concat()
}

/// Something that `load.sh` reported.
#[derive(Debug)]
pub enum Report<'a> {
    /// The shell has started on one.
    File,
    GroupFile {
        file: &'a str,
        target: &'a str,
        append_to: &'a str,
        auto: &'a str,
    },
    Group {
        name: &'a str,
        file: &'a str,
        owns: bool,
        auto: bool,
    },
    Package {
        name: &'a str,
        file: &'a str,
        group: &'a str,
    },
    BuiltIn {
        name: &'a str,
        value: &'a str,
    },
    Sourced(&'a str),
    /// The defaults have been sourced.
    Places {
        prefix: &'a str,
        work_dir: &'a str,
    },
    /// What `set` and `export -p` printed.
    Variables {
        all: &'a str,
        exported: &'a str,
    },
    Variable {
        name: &'a str,
        value: &'a str,
    },
    /// The subshell for one set of vars files ended.
    Probed {
        succeeded: bool,
    },
    /// What has been reported so far does not count.
    Again,
    /// What a file wrote to standard output or error.
    Noise {
        file: &'a str,
        text: &'a str,
    },
}

/// Splits a shell's answer into reports. Also returns the last file that it started on.
pub fn reports(answer: &str) -> (Vec<Report<'_>>, &str) {
    let (mut out, mut file, mut rest) = (Vec::new(), "", answer);
    let marker = memmem::Finder::new(MARKER);
    while !rest.is_empty() {
        let (noise, mut record) =
            marker.find(rest.as_bytes()).map_or((rest, ""), |at| (&rest[..at], &rest[at + MARKER.len()..]));
        if !noise.trim().is_empty() {
            out.push(Report::Noise { file, text: noise });
        }
        let [kind, a, b, c, d] = std::array::from_fn(|_| {
            let field;
            (field, record) = text::split_at_byte(record, 0).unwrap_or((record, ""));
            field
        });
        rest = record;
        match kind {
            "file" => {
                file = a.trim_start_matches("./");
                out.push(Report::File);
            }
            "group_file" => out.push(Report::GroupFile { file: a, target: b, append_to: c, auto: d }),
            "group" => out.push(Report::Group { name: a, file: b, owns: c != "copy", auto: d != "noauto" }),
            "packages" => out.extend(a.lines().map(|line| {
                let mut fields = line.split('\t');
                let [name, file, group] = std::array::from_fn(|_| fields.next().unwrap_or_default());
                Report::Package { name, file, group }
            })),
            "built_in" => out.push(Report::BuiltIn { name: a, value: b }),
            "sourced" => out.push(Report::Sourced(a)),
            "places" => out.push(Report::Places { prefix: a, work_dir: b }),
            "variables" => out.push(Report::Variables { all: a, exported: b }),
            "variable" => out.push(Report::Variable { name: a, value: b }),
            "again" => out.push(Report::Again),
            "probed" => out.push(Report::Probed { succeeded: a == "0" }),
            _ => {}
        }
    }
    (out, file)
}

/// A shell's complaint without the name of our own script.
pub fn tidy_complaint(text: &str) -> String {
    let tidy = |line: &str| {
        let Some(rest) = line.strip_prefix("/bin/sh: ") else { return line.to_owned() };
        let is_place = |part: &&str| *part == "eval" || Scratch::is_named(part) || part.parse::<u32>().is_ok();
        let message = rest.split(": ").filter(|part| !is_place(part)).collect::<Vec<_>>().join(": ");
        match rest.split(": ").next().and_then(|number| number.parse::<u32>().ok()) {
            Some(number) if message.starts_with("Syntax error") => format!("line {number}: {message}"),
            _ => message,
        }
    };
    text.trim().lines().take(10).map(tidy).collect::<Vec<_>>().join("\n  ")
}

/// The shell prints into a file: a pipe would wake us for every line, which takes longer than the loading.
pub struct Shell {
    _child: Child,
    input: PipeWriter,
    /// Gets a byte when the shell has done all that it was told.
    idle: PipeReader,
    is_asked: bool,
    output: Scratch,
    scripts: Vec<Scratch>,
    limit: Duration,
    /// What it has printed since its last answer.
    printed: Vec<u8>,
}

impl Shell {
    pub fn start(request: &LoadRequest) -> Result<Self> {
        let ((from_us, input), (idle, to_us)) = (std::io::pipe()?, std::io::pipe()?);
        let command = Command::new("/bin/sh", &request.kept_env([]), &request.root);
        let child = command.start_with_stdin(|shell| {
            Ok(shell.stderr_to_stdout().stdout_file(to_us.try_clone()?).stdin_file(from_us.try_clone()?))
        })?;
        let seconds = request.override_of("BUILD_LOAD_SECONDS").and_then(|text| text.parse::<u32>().ok());
        let limit = Duration::from_secs(seconds.map_or(DEFAULT_SECONDS, u64::from));
        Ok(Self {
            _child: child,
            input,
            idle,
            is_asked: false,
            output: Scratch::new()?,
            scripts: Vec::new(),
            limit,
            printed: Vec::with_capacity(1 << 20),
        })
    }

    /// Has the shell start on a script, while we go on.
    pub fn tell(&mut self, script: &str) -> Result<()> {
        let mut scratch = Scratch::new()?;
        [script, OVER]
            .iter()
            .try_for_each(|text| scratch.file.write_all(text.as_bytes()))
            .context("cannot write a temporary file")?;
        let [script, output] = [&scratch.path, &self.output.path].map(|path| sh::quote_path(path));
        self.scripts.push(scratch);
        // A shell that has died says why in its answer.
        let _ = self.input.write_all(format!("\\. {script} </dev/null >>{output} 2>&1 9>&1\n").as_bytes());
        Ok(())
    }

    /// Once this has been asked, the shell is told nothing more until its answer is taken.
    fn has_answered(&mut self, patience: PollTimeout) -> bool {
        if !std::mem::replace(&mut self.is_asked, true) {
            let _ = self.input.write_all(b"echo\n");
        }
        poll(&mut [PollFd::new(self.idle.as_fd(), PollFlags::POLLIN)], patience) == Ok(1)
    }

    pub fn is_busy(&mut self) -> bool {
        !self.has_answered(PollTimeout::ZERO)
    }

    /// The start of its answer.
    pub fn so_far(&mut self) -> Result<String> {
        (&self.output.file).take(ENOUGH_FOR_DEFAULTS).read_to_end(&mut self.printed)?;
        Ok(String::from_utf8_lossy(&self.printed).into_owned())
    }

    /// Waits for all that the shell was told, and returns what it printed meanwhile, for [`reports`].
    pub fn answer(&mut self) -> Result<String> {
        let deadline = Instant::now() + self.limit;
        let trouble = loop {
            crate::sys::supervisor::checkpoint()?;
            if self.has_answered(PollTimeout::from(100u8)) {
                break (self.idle.read(&mut [0])? == 0).then(String::new);
            } else if Instant::now() > deadline {
                break Some(format!("loading took more than {} s (BUILD_LOAD_SECONDS)", self.limit.as_secs()));
            } else if self.output.file.metadata()?.len() > MAX_OUTPUT {
                break Some("it prints without end".into());
            }
        };
        self.is_asked = false;
        let mut bytes = std::mem::take(&mut self.printed);
        (&self.output.file).take(MAX_OUTPUT).read_to_end(&mut bytes)?;
        let answer =
            String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        if trouble.is_none() && memmem::find_iter(answer.as_bytes(), END).count() == self.scripts.drain(..).count() {
            return Ok(answer);
        }
        let (reports, file) = reports(&answer);
        let cause = match (trouble, reports.last()) {
            (Some(trouble), _) if !trouble.is_empty() => trouble,
            (None, _) => "it redirects the shell's output, or there is no room for that".into(),
            (_, Some(Report::Noise { text, .. })) => tidy_complaint(text),
            _ => "it ends the shell".into(),
        };
        Err(usage(format!("cannot load {file}: {cause}")))
    }
}
