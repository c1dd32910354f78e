//! A scratch recipe tree with a prefix of its own. Its packages note what they do in a journal.

use super::{Outcome, PROGRAM, archive, sha256};
use crossmill::{fs, shell};
use std::fs::File;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

const CONFIGURE: &str = r#"#!/bin/sh
echo @NAME@:configure >>@ROOT@/journal
test ! -e @ROOT@/break-@NAME@-configure || { echo "configure: error: broken" >&2; exit 1; }
{ echo "src = ${0%/*}"; cat "${0%/*}/rules.mk"; } >Makefile
"#;

const RULES: &str = "all::
\t@echo @NAME@:build >>@ROOT@/journal
\t@test ! -e @ROOT@/break-@NAME@-build
clean:
\t@echo @NAME@:clean >>@ROOT@/journal
install::
\t@echo @NAME@:install >>@ROOT@/journal
\t@test ! -e @ROOT@/break-@NAME@-install
\t@mkdir -p $(DESTDIR)/share/@NAME@ && cp -PR $(src)/data/. $(DESTDIR)/share/@NAME@
";

pub struct Tree {
    _folder: tempfile::TempDir,
    /// Holds `tree/`, `out/` and the journal.
    pub root: PathBuf,
    pub arch: String,
    env: Vec<(String, String)>,
    user: Option<u32>,
    runs: AtomicUsize,
}

pub struct Running {
    pub child: Child,
    output: PathBuf,
}

impl Tree {
    /// With no recipe at all.
    pub fn bare() -> Self {
        let folder = tempfile::Builder::new()
            .prefix("crossmill-test")
            .tempdir()
            .unwrap();
        let root = folder.path().canonicalize().unwrap();
        fs::chmod(&root, 0o755).unwrap();
        std::fs::create_dir(root.join("tree")).unwrap();
        Self {
            _folder: folder,
            root,
            arch: "host".into(),
            env: Vec::new(),
            user: None,
            runs: AtomicUsize::new(0),
        }
    }

    /// With the group `main`.
    pub fn new() -> Self {
        Self::bare().with("groups/000.main.group", "")
    }

    /// `app` needs `mid`, which needs `base`. `other` stands alone.
    pub fn chain() -> Self {
        Self::new()
            .package("app")
            .package("base")
            .package("mid")
            .package("other")
            .set("app", "DEPENDS", "mid")
            .set("mid", "DEPENDS", "base")
    }

    pub fn starter() -> Self {
        let tree = Self::bare();
        tree.run(&["init", "."]).assert_ok();
        tree
    }

    pub fn arch(mut self, arch: &str) -> Self {
        self.arch = arch.into();
        self
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.push((name.into(), self.fill(value)));
        self
    }

    /// Root may do anything, and so hides mistakes with modes.
    pub fn unprivileged(mut self) -> Self {
        if !nix::unistd::geteuid().is_root() {
            return self;
        }
        self.sh(&format!(
            "cp {PROGRAM} ../crossmill && chown -R 65534:65534 .."
        ))
        .assert_ok();
        self.user = Some(65534);
        self
    }

    pub fn fill(&self, text: &str) -> String {
        text.replace("@ROOT@", self.root.to_str().unwrap())
            .replace("@PREFIX@", self.prefix().to_str().unwrap())
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.join("tree").join(self.fill(relative))
    }

    pub fn prefix(&self) -> PathBuf {
        self.root.join("out").join(&self.arch).join("release")
    }

    pub fn write_bytes(&self, relative: &str, bytes: &[u8]) {
        fs::write(&self.path(relative), bytes).unwrap();
        if bytes.starts_with(b"#!") {
            fs::chmod(&self.path(relative), 0o755).unwrap();
        }
    }

    pub fn write(&self, relative: &str, text: &str) {
        self.write_bytes(relative, self.fill(text).as_bytes());
    }

    pub fn append(&self, relative: &str, text: &str) {
        self.write(
            relative,
            &(std::fs::read_to_string(self.path(relative)).unwrap_or_default() + text + "\n"),
        );
    }

    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        std::fs::read_to_string(self.path(relative))
            .unwrap_or_else(|error| panic!("{relative}: {error}"))
            .trim_end()
            .into()
    }

    pub fn has(&self, relative: &str) -> bool {
        fs::lstat(&self.path(relative)).is_some()
    }

    pub fn remove(&self, relative: &str) {
        fs::remove(&self.path(relative)).unwrap();
    }

    pub fn with(self, relative: &str, text: &str) -> Self {
        self.append(relative, text);
        self
    }

    /// The files of a package that installs `share/<name>/value`.
    pub fn sources(&self, name: &str) -> Vec<(String, String)> {
        let files = [
            ("configure", CONFIGURE),
            ("rules.mk", RULES),
            ("data/value", "0\n"),
        ];
        files
            .map(|(path, text)| (path.into(), self.fill(text).replace("@NAME@", name)))
            .into()
    }

    pub fn tar(&self, name: &str, top: &str) -> Vec<u8> {
        archive::tar(
            self.sources(name)
                .iter()
                .map(|(path, text)| archive::Member::file(&format!("{top}{path}"), text)),
        )
    }

    pub fn package_in(self, group: &str, name: &str) -> Self {
        self.sources(name)
            .iter()
            .for_each(|(path, text)| self.write(&format!("sources/{name}/{path}"), text));
        self.append(
            &Self::recipe(name),
            &format!("ex_pkg_register {name} \"$RTL_FILEOP_SOURCE_FNAME\" {group}"),
        );
        self.set(name, "URL", &format!("sources/{name}"))
            .set(name, "VERSION", "1.0")
    }

    pub fn package(self, name: &str) -> Self {
        self.package_in("main", name)
    }

    /// A package whose source is this archive, at this URL.
    pub fn remote(self, name: &str, url: &str, archive: &[u8]) -> Self {
        self.package(name)
            .set(name, "URL", url)
            .set(name, "SHA256SUM", &sha256(archive))
    }

    /// A package whose source is this archive, in the tree.
    pub fn archived(self, name: &str, file: &str, archive: &[u8]) -> Self {
        self.write_bytes(&format!("archives/{file}"), archive);
        self.remote(name, &format!("archives/{file}"), archive)
    }

    pub fn recipe(name: &str) -> String {
        format!("groups/000.main.d/{name}.package")
    }

    pub fn change(&self, name: &str, variable: &str, value: &str) {
        self.append(
            &Self::recipe(name),
            &format!(
                "PKG_{}_{variable}={}",
                name.to_uppercase(),
                shell::quote(&self.fill(value))
            ),
        );
    }

    pub fn set(self, name: &str, variable: &str, value: &str) -> Self {
        self.change(name, variable, value);
        self
    }

    pub fn set_all(self, name: &str, settings: &[(&str, &str)]) -> Self {
        for (variable, value) in settings {
            self.change(name, variable, value);
        }
        self
    }

    /// `note TEXT` writes to the journal.
    pub fn hooks(self, name: &str, code: &str) -> Self {
        self.with(
            &format!("vars/{name}.vars"),
            &format!("note() {{ echo \"$*\" >>@ROOT@/journal; }}\n{code}"),
        )
    }

    /// Adds a command to the makefile's target `all` or `install`.
    pub fn on(self, name: &str, target: &str, command: &str) -> Self {
        self.with(
            &format!("sources/{name}/rules.mk"),
            &format!("{target}::\n\t{command}"),
        )
    }

    pub fn break_at(&self, name: &str, step: &str) {
        self.write(&format!("../break-{name}-{step}"), "");
    }

    pub fn mend(&self, name: &str, step: &str) {
        self.remove(&format!("../break-{name}-{step}"));
    }

    #[track_caller]
    pub fn installed(&self, name: &str) -> String {
        self.read(&format!("@PREFIX@/share/{name}/value"))
    }

    pub fn is_marked(&self, name: &str, step: &str) -> bool {
        self.has(&format!("@PREFIX@/tmp/.{name}.{step}"))
    }

    /// In the tree, with nothing of the real environment but PATH. `crossmill` is on it.
    pub fn command(&self, program: &str) -> Command {
        let (mut command, folder) = (
            Command::new(program),
            if self.user.is_some() {
                &self.root
            } else {
                Path::new(PROGRAM).parent().unwrap()
            },
        );
        command
            .env_clear()
            .current_dir(self.path(""))
            .stdin(Stdio::null())
            .process_group(0);
        command.env(
            "PATH",
            format!(
                "{}:{}/bin:{}",
                folder.display(),
                self.root.display(),
                super::path_variable()
            ),
        );
        command
            .env("HOME", &self.root)
            .env("USER", "builder")
            .env("PREFIX_ROOT", self.root.join("out"));
        command
            .env("ARCH", &self.arch)
            .env("BUILD_KIND", "release")
            .envs(self.env.clone());
        self.user.inspect(|user| _ = command.uid(*user).gid(*user));
        command
    }

    pub fn spawn(&self, command: &mut Command) -> Running {
        let output = self.root.join(format!(
            "output{}",
            self.runs.fetch_add(1, Ordering::Relaxed)
        ));
        let [out, err] =
            ["out", "err"].map(|end| File::create(output.with_extension(end)).unwrap());
        Running {
            child: command.stdout(out).stderr(err).spawn().unwrap(),
            output,
        }
    }

    pub fn start(&self, arguments: &[&str]) -> Running {
        self.spawn(
            self.command("crossmill")
                .args(arguments.iter().map(|word| self.fill(word))),
        )
    }

    pub fn finish(&self, mut running: Running) -> Outcome {
        let status = running.child.wait().unwrap();
        let read = |path: PathBuf| {
            String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
        };
        let journal = read(self.root.join("journal"))
            .lines()
            .map(String::from)
            .collect();
        self.remove("../journal");
        let [stdout, stderr] = ["out", "err"].map(|end| read(running.output.with_extension(end)));
        assert!(!stderr.contains("panicked"), "{stderr}");
        Outcome {
            status: status
                .code()
                .unwrap_or_else(|| 128 + status.signal().unwrap()),
            stdout,
            stderr,
            journal,
        }
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.finish(self.start(arguments))
    }

    pub fn build(&self, arguments: &[&str]) -> Outcome {
        self.run(&[&["build"], arguments].concat())
    }

    #[track_caller]
    pub fn built(self) -> Self {
        self.build(&[]).assert_ok();
        self
    }

    pub fn sh(&self, script: &str) -> Outcome {
        self.finish(self.spawn(self.command("/bin/sh").args(["-ec", &self.fill(script)])))
    }

    /// Commits everything in `../<folder>`, which becomes a repository if it is none.
    pub fn commit(&self, folder: &str) -> String {
        let git = "git -c user.name=builder -c user.email=builder@localhost";
        let script = format!(
            "cd ../{folder}; [ -d .git ] || git init -qb trunk; git add -A; {git} commit -qm change --allow-empty; git rev-parse HEAD"
        );
        self.sh(&script).assert_ok().stdout.trim().into()
    }
}

impl Running {
    /// To its process group, as a terminal does.
    pub fn signal(&self, signal: nix::sys::signal::Signal) {
        let _ =
            nix::sys::signal::killpg(nix::unistd::Pid::from_raw(self.child.id() as i32), signal);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            self.signal(nix::sys::signal::Signal::SIGKILL);
            let _ = self.child.wait();
        }
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        // TempDir gives up on read-only directories.
        let _ = fs::remove(&self.root);
    }
}
