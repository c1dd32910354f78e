//! Fills a tree with tiny packages, which note what they do in a journal: `lib:build`.

use super::archive::{self, Member};
use super::files::sha256;
use super::tree::Tree;

/// The built-in steps, in order.
pub const STEPS: [&str; 19] = [
    "fetch_clean",
    "fetch_download",
    "fetch_extract",
    "configure_clean",
    "configure_patch_pre",
    "configure_autotools",
    "configure_patch",
    "configure",
    "build_clean",
    "build",
    "install_clean",
    "install_subdirs",
    "install_make",
    "install_files",
    "install_libs",
    "install",
    "install_rpm",
    "clean",
    "finish",
];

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

impl Tree {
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

    /// The files of a package that installs `share/<name>/value`, which holds `0`.
    fn sources(&self, name: &str) -> Vec<(String, String)> {
        let files = [
            ("configure", CONFIGURE),
            ("rules.mk", RULES),
            ("data/value", "0\n"),
        ];
        files
            .map(|(path, text)| (path.into(), self.fill(text).replace("@NAME@", name)))
            .into()
    }

    /// Writes those files into a folder.
    pub fn write_sources(&self, name: &str, folder: &str) {
        for (path, text) in self.sources(name) {
            self.write(&format!("{folder}/{path}"), &text);
        }
    }

    /// Those files as members of an archive, with `top` before each name.
    pub fn members(&self, name: &str, top: &str) -> Vec<Member> {
        self.sources(name)
            .iter()
            .map(|(path, text)| Member::file(&format!("{top}{path}"), text))
            .collect()
    }

    pub fn tar(&self, name: &str, top: &str) -> Vec<u8> {
        archive::tar(self.members(name, top))
    }

    pub fn package_in(self, group: &str, name: &str) -> Self {
        let folder = format!("sources/{name}");
        self.write_sources(name, &folder);

        let registration = format!(r#"ex_pkg_register {name} "$RTL_FILEOP_SOURCE_FNAME" {group}"#);
        self.with(&Self::recipe(name), &registration)
            .set(name, "URL", &folder)
            .set(name, "VERSION", "1.0")
    }

    pub fn package(self, name: &str) -> Self {
        self.package_in("main", name)
    }

    pub fn packages(mut self, names: &[&str]) -> Self {
        for name in names {
            self = self.package(name);
        }
        self
    }

    /// A package whose source is these files and no others.
    pub fn package_of(self, name: &str, files: &[(&str, &str)]) -> Self {
        let tree = self.package(name);
        tree.remove(&format!("sources/{name}"));
        for (path, text) in files {
            tree.append(&format!("sources/{name}/{path}"), text);
        }
        tree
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

    /// Sets a variable in a package's recipe.
    pub fn change(&self, name: &str, variable: &str, value: &str) {
        let value = quote(&self.fill(value));
        let assignment = format!("PKG_{}_{variable}={value}", name.to_uppercase());
        self.append(&Self::recipe(name), &assignment);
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

    /// Adds code to a package's vars file. There, `note TEXT` writes to the journal.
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

    /// Its packages so far write nothing outside their own directories.
    pub fn without_journal(self) -> Self {
        self.sh("sed -i /journal/d sources/*/configure sources/*/rules.mk")
            .assert_ok();
        self
    }

    /// Makes `configure`, `build` or `install` fail, until it is mended.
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

    /// Whether the step has left its state file.
    pub fn is_marked(&self, name: &str, step: &str) -> bool {
        self.has(&format!("@PREFIX@/tmp/.{name}.{step}"))
    }
}

/// A patch for the one line of a package's `data/value`.
pub fn one_line_patch(old: &str, new: &str) -> String {
    format!("--- a/data/value\n+++ b/data/value\n@@ -1 +1 @@\n-{old}\n+{new}\n")
}

/// The text as one word of shell.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
