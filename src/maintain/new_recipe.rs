//! `new`: fetches a source, sees what it is, and writes its recipe.

use crate::error::usage;
use crate::process::log_file::LogFile;
use crate::recipe::groups::{is_package_name, package_layer, upper};
use crate::recipe::source::{Location, split_git_spec};
use crate::recipe::{Package, Tree, Var, Vars};
use crate::source::{FetchRequest, Fetcher, place};
use crate::{digest, fs, shell, text};
use anyhow::{Context, Result, bail};
use std::path::{Path, PathBuf};

pub struct Wanted<'a> {
    pub url: &'a str,
    pub name: Option<&'a str>,
    pub group: Option<&'a str>,
}

pub struct Written {
    pub name: String,
    pub version: String,
    pub system: &'static str,
    pub file: PathBuf,
}

/// `libfoo-1.2` gives `libfoo` and `1.2`.
fn split_version(stem: &str) -> (&str, &str) {
    let version_after = |at: usize| {
        Some(stem[at + 1..].trim_start_matches('v'))
            .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let splits = || {
        stem.match_indices(['-', '_'])
            .filter_map(|(at, _)| Some((&stem[..at], version_after(at)?)))
    };
    let is_dotted = |(_, version): &(&str, &str)| {
        version
            .trim_start_matches(|c: char| c.is_ascii_digit())
            .starts_with('.')
    };
    splits()
        .find(is_dotted)
        .or(splits().next())
        .unwrap_or((stem, ""))
}

/// The build system's name, and the variables that it needs, as shell words.
fn detect(source: &Path) -> Result<(&'static str, Vec<(Var, String)>)> {
    let (has, in_tree) = (
        |name: &str| source.join(name).is_file(),
        (Var::IN_TREE, "1".to_owned()),
    );
    let read = |name: &str| text::read(&source.join(name)).unwrap_or_default();
    Ok(
        if has("configure.ac") || has("configure.in") || read("configure").contains("GNU Autoconf")
        {
            // Without automake, building elsewhere often does not work.
            (
                "autotools",
                Vec::from_iter((!has("Makefile.am")).then_some(in_tree)),
            )
        } else if has("CMakeLists.txt") {
            ("CMake", vec![(Var::CONFIGURE_TYPE, "cmake".into())])
        } else if has("configure") {
            ("a configure script", vec![in_tree])
        } else if let Some(makefile) = ["GNUmakefile", "makefile", "Makefile"]
            .into_iter()
            .find(|name| has(name))
        {
            let mut vars = vec![
                in_tree,
                (
                    Var::MAKEFLAGS_BUILD_EXTRA,
                    "\"PREFIX=$PREFIX_NATIVE prefix=$PREFIX_NATIVE\"".into(),
                ),
            ];
            vars.push((Var::MAKEFLAGS_INSTALL_EXTRA, vars[1].1.clone()));
            let rules = read(makefile);
            if !rules.contains("install") && !rules.contains("include ") {
                log::warn!(
                    "its makefile has no install target: list what to install in INSTALL_FILES_V2"
                );
                vars.push((Var::BUILD_STEPS_DISABLE, "install_make".into()));
            } else if !rules.contains("DESTDIR") && !rules.contains("include ") {
                vars[2] = (
                    Var::MAKE_INSTALL_VNAME,
                    if rules.contains("PREFIX") {
                        "PREFIX"
                    } else {
                        "prefix"
                    }
                    .into(),
                );
            }
            ("make", vars)
        } else {
            let other = [
                "meson.build",
                "Cargo.toml",
                "setup.py",
                "pyproject.toml",
                "SConstruct",
            ]
            .into_iter()
            .find(|name| has(name));
            bail!(
                "it has no configure script, CMakeLists.txt or makefile{}; such a package needs hooks",
                other.map_or(String::new(), |name| format!(", only {name}"))
            )
        },
    )
}

/// Gets the source into `scratch/src`. Returns the variables that name it, and its archive.
fn fetch(
    tree: &Tree,
    fetcher: &Fetcher,
    url: &str,
    scratch: &Path,
) -> Result<(Vars, Option<PathBuf>)> {
    let mut vars = Vars::new(tree.slots.further_names.clone());
    let (folder, address, _) = split_git_spec(url);
    if address.ends_with(".git") || address.starts_with("git://") || address.starts_with("git@") {
        vars.set(Var::URLS_GIT, url);
        vars.set(Var::SUBDIR, folder);
    } else {
        let local = std::path::absolute(url)
            .ok()
            .filter(|path| path.exists())
            .map(|path| fs::normalize(&path));
        let url = local.map_or(url.into(), |path| {
            path.strip_prefix(&tree.root)
                .unwrap_or(&path)
                .display()
                .to_string()
        });
        let path = url
            .split(['?', '#'])
            .next()
            .unwrap_or_default()
            .trim_end_matches('/')
            .trim_end_matches("/download");
        vars.set(Var::FNAME, path.rsplit('/').next().unwrap_or_default());
        vars.set(Var::URL, url.as_str());
        vars.set(Var::SUBDIR, ".");
    }
    let (package, log) = (
        Package::new(".new", "", "", vars.clone()),
        LogFile::discard()?,
    );
    let mut source = tree
        .sources(&package, &vars)?
        .pop()
        .context("the URL is empty")?;
    let request = FetchRequest {
        package: &package,
        vars: &vars,
        log: &log,
        progress: &|_, _| {},
    };
    let mut archive = None;
    if let Location::Remote(urls) = source.location.clone() {
        fetcher.download(
            request,
            &source,
            urls,
            archive.insert(scratch.join(&source.name)),
        )?;
        source.location = Location::Local(scratch.join(&source.name));
    }
    let fetched = fetcher.fetch(request, &source)?;
    let placed = match source.location {
        Location::Local(path) if path.is_file() => {
            crate::archive::unpack(archive.insert(path), &scratch.join("src"), fetcher.limits)
        }
        _ => fs::copy(
            &fetched,
            &scratch.join("src").join(&source.name),
            fs::Links::Keep,
        ),
    };
    fs::remove(&tree.settings.download_dir.join(&package.name))?;
    placed.map(|()| (vars, archive))
}

pub fn write(tree: &Tree, fetcher: &Fetcher, wanted: &Wanted) -> Result<Written> {
    fs::mkdirs(&tree.settings.download_dir)?;
    let scratch = tempfile::Builder::new()
        .prefix(".new-")
        .tempdir_in(&tree.settings.download_dir)?;
    let (vars, archive) = fetch(tree, fetcher, wanted.url, scratch.path())?;
    let top = place::lone_directory(&scratch.path().join("src"), true)?;
    let (system, needed) = detect(top.as_deref().unwrap_or(&scratch.path().join("src")))?;
    let (file, top) = (
        vars.get(Var::FNAME),
        top.map(|top| fs::file_name(&top)).unwrap_or_default(),
    );
    let stem = [".orig.tar", ".tar", ".tgz", ".tbz", ".txz", ".zip"]
        .iter()
        .find_map(|end| file.split_once(end))
        .map_or(file, |(stem, _)| stem);
    let guesses = [split_version(stem), split_version(&top)];
    let (name, version) = guesses
        .into_iter()
        .find(|(_, version)| !version.is_empty())
        .unwrap_or((if top.is_empty() { stem } else { &top }, ""));
    let name = wanted
        .name
        .map_or_else(|| shell::to_name(name), String::from);
    let group = wanted
        .group
        .unwrap_or(if tree.groups.contains_key("native_packages") {
            "native_packages"
        } else {
            "local"
        });
    if !is_package_name(&name) || !is_package_name(group) {
        return Err(usage(format!(
            "`{name}` and `{group}` must both be plain names; choose them with --name and --group"
        )));
    } else if let Some(other) = tree
        .packages
        .values()
        .find(|other| upper(&other.name) == upper(&name))
    {
        return Err(usage(format!(
            "{} has the package {} already; choose another name with --name",
            other.file, other.name
        )));
    }

    let prefix = package_layer(&name) + "_";
    let with_version = |text: &str| match version {
        "" => shell::quote(text).into_owned(),
        _ => text
            .split(version)
            .map(|part| {
                if part.is_empty() {
                    part.into()
                } else {
                    shell::quote(part)
                }
            })
            .collect::<Vec<_>>()
            .join(&format!("${{{prefix}VERSION}}")),
    };
    let mut lines = Vec::from_iter(
        (!version.is_empty()).then(|| (Var::VERSION, shell::quote(version).into_owned())),
    );
    lines.extend(
        [Var::URL, Var::URLS_GIT]
            .into_iter()
            .filter(|var| vars.has(*var))
            .map(|var| (var, with_version(vars.get(var)))),
    );
    if let Some(archive) = &archive {
        lines.push((Var::SHA256SUM, digest::of_file(archive)?));
        lines.extend(
            (!vars.get(Var::URL).ends_with(file)).then(|| (Var::FNAME, with_version(file))),
        );
        lines.extend((!top.is_empty() && top != stem).then(|| (Var::SUBDIR, with_version(&top))));
        if archive.starts_with(scratch.path()) {
            fs::merge_move(archive, &tree.settings.download_dir.join(&name).join(file))?;
        }
    }
    let text: String = lines
        .into_iter()
        .chain(needed)
        .map(|(var, value)| format!("{prefix}{}={value}\n", var.name()))
        .collect();
    let folder = tree.root.join(if tree.root.join("groups.d").is_dir() {
        "groups.d"
    } else {
        "groups"
    });
    let stem = tree
        .groups
        .get(group)
        .and_then(|known| known.file.strip_suffix(".group"))
        .map_or(folder.join(format!("900.{group}")), |stem| {
            tree.root.join(stem)
        });
    if !tree.groups.contains_key(group) {
        fs::write(
            &fs::with_suffix(&stem, ".group"),
            format!("ex_pkg_register_group {group} \"$RTL_FILEOP_SOURCE_FNAME\"\n"),
        )?;
    }
    let file = fs::with_suffix(&stem, ".d").join(format!("{name}.package"));
    anyhow::ensure!(!file.exists(), "{} exists already", file.display());
    fs::write(
        &file,
        format!("{text}\nex_pkg_register {name} \"$RTL_FILEOP_SOURCE_FNAME\" {group}\n"),
    )?;
    Ok(Written {
        name,
        version: version.into(),
        system,
        file,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_version_starts_at_the_first_dotted_number() {
        let stems = ["gcc-12-base-12.2.0", "tool_v1.0-rc1", "less-643", "libX11"];
        assert_eq!(
            stems.map(super::split_version),
            [
                ("gcc-12-base", "12.2.0"),
                ("tool", "1.0-rc1"),
                ("less", "643"),
                ("libX11", "")
            ]
        );
    }
}
