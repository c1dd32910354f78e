//! ROCK Linux recipes: `<name>.desc`, with an optional `<name>.conf`, patches, and `.doc` and `.init` files.

use super::rock_conf::Conf;
use crate::recipe::package::{Dependency, DependencyKind};
use crate::recipe::source::{Checksum, Location, Placement, Source, Vcs};
use crate::recipe::{Package, Step, StepSet, Tree, Var};
use crate::{fs, text};
use anyhow::{Context, Result, bail, ensure};
use std::path::Path;

/// Each short tag that means something to a build, with its long forms.
const TAGS: &[&[&str]] = &[
    &["I", "TITLE"],
    &["L", "LICENSE"],
    &["V", "VER", "VERSION"],
    &["P", "PRI", "PRIORITY"],
    &["D", "DOWN", "DOWNLOAD"],
    &["E", "DEP", "DEPENDENCY"],
    &["R", "ARCH", "ARCHITECTURE"],
    &["O", "CONF"],
    &["SRC", "SOURCEPACKAGE"],
    &["CV-URL"],
];

struct Desc<'a>(Vec<(&'static str, &'a str)>);

impl<'a> Desc<'a> {
    fn parse(content: &'a str, name: &str) -> Self {
        let (mut lines, mut active) = (Vec::new(), true);
        for line in content.lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["#if" | "#elsif", "xpkg", "==", other, ..] => active = other == name,
                ["#else", ..] => active = !active,
                ["#endif", ..] => active = true,
                _ => {}
            }
            if let Some((tag, value)) = line
                .strip_prefix('[')
                .and_then(|rest| rest.split_once(']'))
                .filter(|_| active)
            {
                lines.extend(
                    TAGS.iter()
                        .find(|forms| forms.contains(&tag))
                        .map(|forms| (forms[0], value.trim())),
                );
            }
        }
        Self(lines)
    }

    fn all(&self, tag: &'static str) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .filter(move |(known, _)| *known == tag)
            .map(|(_, value)| *value)
    }

    fn first(&self, tag: &'static str) -> &'a str {
        self.all(tag).next().unwrap_or_default()
    }
}

fn follows_name_rules(name: &str) -> bool {
    let plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    (2..=25).contains(&name.len())
        && name.starts_with(plain)
        && name.ends_with(|c| plain(c) || c == '+')
        && name.chars().all(|c| plain(c) || ".+_-".contains(c))
}

/// ROCK's name for the target's processor.
fn architecture(target: &str) -> &str {
    match target.split('-').next().unwrap_or_default() {
        "i386" | "i486" | "i586" | "i686" => "x86",
        "x86_64" => "x86-64",
        other => other,
    }
}

pub fn read(tree: &Tree, folder: &Path, package: &mut Package) -> Result<()> {
    let name = fs::file_name(folder);
    let content = text::read(&folder.join(format!("{name}.desc")))?;
    let (desc, arch) = (
        Desc::parse(&content, &name),
        architecture(&tree.settings.target),
    );
    let (version, release) = desc
        .first("V")
        .split_once(char::is_whitespace)
        .unwrap_or((desc.first("V"), "0"));
    package.vars.set(Var::VERSION, version);
    package.vars.set(Var::DESCRIPTION, desc.first("I"));
    package.vars.set(Var::LICENSE, desc.first("L"));
    package.vars.set(Var::WATCH_URL, desc.first("CV-URL"));
    package.extras.release = release.trim().into();
    package.extras.stages_under_usr = true;
    package.steps = package.steps
        - StepSet::of(&[
            Step::ConfigureAutotools,
            Step::BuildClean,
            Step::InstallClean,
            Step::InstallSubdirs,
            Step::InstallFiles,
        ]);

    let priority: Vec<&str> = desc.first("P").split_whitespace().collect();
    let [flag @ ("X" | "O"), stages, order, ..] = priority[..] else {
        bail!("[P] is `{}`, not `X|O stages order`", desc.first("P"))
    };
    // Stages 0 and 1 bootstrap ROCK's own toolchain. Each package is built once, in its first stage after those.
    let stage = stages
        .chars()
        .find(|c| ('2'..='9').contains(c))
        .or(stages.chars().find(char::is_ascii_digit));
    package.phase.order = Some(format!("{} {order}", stage.unwrap_or('9')));
    let fits = |rule: &str| {
        rule.trim_start_matches(['+', '-'])
            .split_whitespace()
            .any(|name| name == arch)
            != rule.starts_with('-')
    };
    package.by_default = flag == "X" && stage.is_some() && desc.all("R").all(fits);
    for line in desc.all("E").filter(|line| {
        !["del ", "group "]
            .iter()
            .any(|other| line.starts_with(other))
    }) {
        let names = line.strip_prefix("add ").unwrap_or(line).split_whitespace();
        package.depends.extend(names.map(|name| Dependency {
            name: name.into(),
            need: DependencyKind::Run,
        }));
    }

    let files = fs::list(folder)?;
    let ending = |end: String| {
        files
            .iter()
            .filter(move |path| fs::file_name(path).ends_with(&end))
    };
    let patches = ending(".patch".into()).chain(ending(format!(".patch.{arch}")));
    let patches: Vec<String> = patches.map(|path| path.display().to_string()).collect();
    package.vars.set(Var::PATCHES_EXTRA, patches.join(" "));
    let options: Vec<&str> = desc.all("O").collect();
    let conf = Conf::read(
        &tree.root,
        &folder.join(format!("{name}.conf")),
        &options.join("\n"),
    )?;
    let is_input = |path: &&std::path::PathBuf| {
        !path
            .extension()
            .is_some_and(|end| end == "desc" || end == "cache")
    };
    package.extras.inputs = files
        .iter()
        .filter(is_input)
        .chain(&conf.sourced)
        .cloned()
        .collect();

    let downloads = desc
        .all("D")
        .filter(|line| !line.contains(" NOAUTO"))
        .map(|line| download(line, folder).with_context(|| format!("[D] {line}")));
    let downloads = downloads.collect::<Result<Vec<_>>>()?;
    let literal = |variable| {
        conf.literal(variable).map(|text| {
            text.replace("${ver}", version)
                .replace("$ver", version)
                .replace("$pkg", &name)
        })
    };
    let wanted = desc
        .all("SRC")
        .flat_map(str::split_whitespace)
        .map(String::from)
        .chain(literal("srctar"))
        .collect::<Vec<_>>();
    let is_wanted = |source: &&Source| {
        wanted.iter().any(|part| {
            source
                .name
                .contains(part.trim_end_matches("bz2").trim_end_matches("gz"))
        })
    };
    let main = downloads
        .iter()
        .find(is_wanted)
        .or(downloads.first())
        .filter(|_| conf.literal("autoextract") != Some("0"));
    let mut sources = Vec::from_iter(main.map(|source| Source {
        placement: Placement::Main,
        ..source.clone()
    }));
    sources.extend(
        downloads
            .iter()
            .filter(|source| conf.text.contains("archdir") || Some(*source) != main)
            .cloned(),
    );
    package.extras.sources = Some(sources);
    if let Some(subdir) = literal("srcdir")
        .filter(|text| !text.contains(['$', '`']) && !matches!(text.as_str(), "" | "auto" | "."))
    {
        package.vars.set(Var::SUBDIR, subdir);
    }
    if !options.join("\n").is_empty() {
        package.extras.code_tags.push(("O", options.join("\n")));
    }
    package.extras.shell_variables.extend([
        ("pkg", name.clone()),
        ("extraver", package.extras.release.clone()),
        ("arch", arch.into()),
        ("base", tree.root.display().to_string()),
        ("stagelevel", stage.unwrap_or('9').into()),
        ("desc_D", desc.all("D").collect::<Vec<_>>().join("\n")),
        ("desc_O", options.join("\n")),
    ]);
    ensure!(
        !version.is_empty() || !content.contains("xpkg"),
        "it stands for several packages, so it needs `pkgfork`, which crossmill lacks"
    );
    ensure!(!version.is_empty(), "it has no [V] tag");
    ensure!(
        follows_name_rules(&name),
        "a ROCK package's name is 2 to 25 of a-z, 0-9 and `.+_-`, and starts and ends plainly"
    );
    ensure!(
        desc.all("SRC").next().is_none() || downloads.iter().filter(is_wanted).count() < 2,
        "it needs [SRC] with several archives"
    );
    conf.check()
}

/// One `[D]` line: checksum, file name, and the folder's URL or `!` and the file's.
fn download(line: &str, folder: &Path) -> Result<Source> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let [sum, name, address, rest @ ..] = &words[..] else {
        bail!("expected a checksum, a file name and a URL")
    };
    ensure!(
        !name.contains('/') && !name.starts_with('.'),
        "`{name}` is not a file's name"
    );
    let checksum = match sum.parse::<u32>() {
        Ok(sum @ 1..) => Checksum::Cksum(sum),
        _ if sum.chars().all(|c| c == 'X' || c == '0') => Checksum::Waived,
        _ => bail!("`{sum}` is not a checksum"),
    };
    let location = match (address.trim_start_matches('!'), rest) {
        ("svn", ["co" | "checkout" | "export", arguments @ ..]) => {
            let url = arguments
                .iter()
                .find(|word| word.contains("://"))
                .context("no URL")?;
            let revision = arguments
                .iter()
                .skip_while(|word| !word.starts_with("-r"))
                .map(|word| word.trim_start_matches("-r"));
            let revision = revision
                .into_iter()
                .find(|word| !word.is_empty())
                .unwrap_or_default();
            Location::Other {
                vcs: Vcs::Subversion,
                url: (*url).into(),
                module: String::new(),
                revision: revision.into(),
            }
        }
        ("git", ["clone", url, ..]) => Location::Git {
            url: (*url).into(),
            reference: None,
        },
        (url, _) if url.starts_with("svn://") => subversion(&url[6..]),
        (url, _) if url.starts_with("cvs://") => cvs(&url[6..])?,
        (url, _) => {
            let mut urls = vec![if address.starts_with('!') {
                url.into()
            } else {
                format!("{}/{name}", url.trim_end_matches('/'))
            }];
            // ROCK stores every archive as bz2, and lists some under that name.
            urls.extend(urls[0].strip_suffix("bz2").map(|stem| format!("{stem}gz")));
            let mut local = urls
                .iter()
                .filter_map(|url| url.strip_prefix("file://"))
                .map(|path| folder.join(path));
            match local.clone().find(|path| path.exists()).or(local.next()) {
                Some(path) => Location::Local(fs::normalize(&path)),
                None => Location::Remote(urls),
            }
        }
    };
    Ok(Source {
        name: (*name).into(),
        location,
        checksum,
        placement: Placement::Verbatim("archives".into()),
    })
}

/// `mode:[login[:password]@]server[:port]:/path::revision/`
fn subversion(address: &str) -> Location {
    let (address, revision) = address.rsplit_once("::").unwrap_or((address, ""));
    let (mode, rest) = address.split_once(':').unwrap_or(("svn", address));
    let url = format!(
        "{mode}://{}",
        rest.replacen(":/", "/", 1).trim_end_matches('/')
    );
    Location::Other {
        vcs: Vcs::Subversion,
        url,
        module: String::new(),
        revision: revision.trim_end_matches('/').into(),
    }
}

/// `mode:[login[:password]@]server[:port]:/path::module!revision/`
fn cvs(address: &str) -> Result<Location> {
    let (root, rest) = address.rsplit_once("::").context("no `::module`")?;
    let (module, revision) = rest.split_once('!').unwrap_or((rest, ""));
    let (module, revision) = (
        module.trim_end_matches('/').into(),
        revision.trim_end_matches('/').into(),
    );
    Ok(Location::Other {
        vcs: Vcs::Cvs,
        url: format!(":{}", root.replace("local::", "local:")),
        module,
        revision,
    })
}
