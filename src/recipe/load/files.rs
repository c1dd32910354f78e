//! Finds and reads the shell files of a tree, whichever year's layout it has.

use crate::{fs, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// The tree's own helper functions and messages.
    Library,
    User,
    Defaults,
    Group,
    Package,
    Vars,
}

#[derive(Clone, Debug)]
pub struct ShellFile {
    /// As recipes see it: `./groups/000.demo.group`.
    pub name: String,
    pub role: Role,
    pub text: String,
}

impl ShellFile {
    pub fn read(root: &Path, path: &Path, role: Role) -> Result<Self> {
        let name = match path.strip_prefix(root) {
            Ok(relative) => format!("./{}", relative.display()),
            Err(_) => path.display().to_string(),
        };
        let text = text::read(path)?;
        anyhow::ensure!(
            !text.contains('\0'),
            "{} is not a text file",
            path.display()
        );
        Ok(Self { name, role, text })
    }

    /// The name for messages.
    pub fn shown(&self) -> &str {
        self.name.trim_start_matches("./")
    }
}

/// Everything that is sourced before the groups, in order.
pub fn read_defaults(root: &Path, home: Option<&str>) -> Result<Vec<ShellFile>> {
    let with_suffix = |folder: &str, suffix: &str| -> Result<Vec<PathBuf>> {
        Ok(fs::list(&root.join(folder))?
            .into_iter()
            .filter(|path| is_named(path, suffix))
            .collect())
    };
    // These parts of the library are the driver's own job.
    let replaced = |path: &PathBuf| {
        ["rtl_fetch", "rtl_install", "rtl_log", "rtl_state"]
            .iter()
            .any(|part| fs::file_name(path).starts_with(part))
    };
    let mut library: Vec<PathBuf> = with_suffix("subr.rtl", ".subr")?
        .into_iter()
        .filter(|p| !replaced(p))
        .collect();
    library.extend(existing([
        root.join("etc/build.msgs"),
        root.join("etc/rtl.msgs"),
    ]));
    library.extend(existing([
        root.join("etc/build.msgs.C"),
        root.join("etc/rtl.msgs.C"),
    ]));

    let in_home = |name| home.map(|home| Path::new(home).join(name));
    let beside = root
        .parent()
        .map(|parent| parent.join("midipix_build.vars"));
    let mut user = existing(
        [
            in_home("midipix_build.vars"),
            in_home(".midipix_build.vars"),
            beside,
        ]
        .into_iter()
        .flatten(),
    );
    if user.len() > 1 && user.first() == user.last() {
        user.pop();
    }

    let mut defaults = existing([root.join("midipix.env")]);
    defaults.extend(with_suffix("env.d", ".env")?);
    defaults.extend(with_suffix("vars.env.d", ".env")?);

    let lists = [
        (library, Role::Library),
        (user, Role::User),
        (defaults, Role::Defaults),
    ];
    lists
        .iter()
        .flat_map(|(paths, role)| paths.iter().map(|path| ShellFile::read(root, path, *role)))
        .collect()
}

/// The group files, then the package files, each in the order in which they are sourced.
pub fn recipes(root: &Path) -> Result<Vec<(PathBuf, Role)>> {
    let mut found = Vec::new();
    for folder in ["groups", "groups.d"] {
        collect(&root.join(folder), 0, &mut found)?;
    }
    found.sort_unstable_by(|a, b| (a.1, a.0.as_os_str()).cmp(&(b.1, b.0.as_os_str())));
    Ok(found)
}

fn collect(folder: &Path, depth: usize, found: &mut Vec<(PathBuf, Role)>) -> Result<()> {
    for path in fs::list(folder)? {
        if is_named(&path, ".group") {
            found.push((path, Role::Group));
        } else if is_named(&path, ".package") {
            found.push((path, Role::Package));
        } else if depth < 4 && path.is_dir() {
            collect(&path, depth + 1, found)?;
        }
    }
    Ok(())
}

/// Editors' lock and swap files start with a dot.
fn is_named(path: &Path, suffix: &str) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.ends_with(suffix.as_bytes()) && !name.starts_with(b".")
}

fn existing(paths: impl IntoIterator<Item = PathBuf>) -> Vec<PathBuf> {
    paths.into_iter().filter(|path| path.is_file()).collect()
}
