//! Makes a package of a ROCK recipe's files.

use super::conf::Conf;
use super::desc::{BuildPriority, Desc, DescTag};
use super::{desc, download, system_paths};
use crate::recipe::package::{Dependency, DependencyKind};
use crate::recipe::patches::is_named_as_patch;
use crate::recipe::source::{Placement, Source};
use crate::recipe::{Package, Step, StepSet, Tree, Var};
use crate::{fs, text};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

const UNUSED_STEPS: &[Step] = &[
    Step::ConfigureAutotools,
    Step::BuildClean,
    Step::InstallClean,
    Step::InstallSubdirs,
    Step::InstallFiles,
];

pub fn read(tree: &Tree, folder: &Path, package: &mut Package) -> Result<()> {
    let name = fs::file_name(folder);
    let content = text::read(&desc::path(folder))?;
    let recipe = RockRecipe {
        root: &tree.root,
        folder,
        name: &name,
        architecture: architecture(&tree.settings.target),
        desc: Desc::parse(&content, &name),
    };

    recipe.describe(package);
    let priority = recipe.desc.priority()?;
    recipe.schedule(&priority, package);

    let files = fs::list(folder)?;
    let patches = recipe.patches(&files);
    package.vars.set(Var::PATCHES_EXTRA, patches.join(" "));
    let conf = recipe.read_conf()?;
    package.extras.scripts = scripts(&files, &conf);
    package.extras.inputs = inputs(files, &conf);
    package.extras.only_run = conf.sourced_files.clone();
    package.extras.only_run.push(recipe.conf_file());

    let downloads = recipe.downloads()?;
    package.extras.sources = Some(recipe.sources(&downloads, &conf));
    if let Some(subdir) = recipe.source_subdir(&conf) {
        package.vars.set(Var::SUBDIR, subdir);
    }
    recipe.prepare_adapter(&priority, package);
    if conf.writes_without_root() {
        let code = system_paths::put_below_root(&text::read_or_empty(&recipe.conf_file())?);
        let variables = &mut package.extras.shell_variables;
        variables.push(("__cm_conf_with_root", code));
    }

    recipe.check(&downloads, &conf)
}

struct RockRecipe<'a> {
    /// The top of the tree, which ROCK calls `$base`.
    root: &'a Path,
    folder: &'a Path,
    name: &'a str,
    architecture: &'a str,
    desc: Desc<'a>,
}

impl RockRecipe<'_> {
    fn describe(&self, package: &mut Package) {
        let vars = &mut package.vars;
        vars.set(Var::VERSION, self.desc.version());
        vars.set(Var::DESCRIPTION, self.desc.first(DescTag::Title));
        vars.set(Var::LICENSE, self.desc.first(DescTag::License));
        vars.set(Var::WATCH_URL, self.desc.first(DescTag::WatchUrl));

        package.extras.release = self.desc.release().into();
        package.extras.stages_under_usr = true;
        package.extras.expects_real_root = true;
        package.steps = package.steps - StepSet::of(UNUSED_STEPS);
    }

    /// Sets whether the package is built by default, its phase and its dependencies.
    fn schedule(&self, priority: &BuildPriority, package: &mut Package) {
        package.phase.order = Some(format!("{} {}", priority.stage_or_last(), priority.order));
        package.by_default = priority.is_enabled
            && priority.stage.is_some()
            && self.desc.allows_architecture(self.architecture);

        for name in self.desc.dependencies() {
            package.depends.push(Dependency {
                name: name.into(),
                need: DependencyKind::Run,
            });
        }
    }

    /// The patches for every architecture, and then the patches for the target's architecture.
    fn patches(&self, files: &[PathBuf]) -> Vec<String> {
        let own_suffix = format!(".patch.{}", self.architecture);
        let mut patches = Vec::new();
        for suffix in [".patch", &own_suffix] {
            for file in files {
                if fs::file_name(file).ends_with(suffix) {
                    patches.push(file.display().to_string());
                }
            }
        }
        patches
    }

    fn conf_file(&self) -> PathBuf {
        self.folder.join(format!("{}.conf", self.name))
    }

    fn read_conf(&self) -> Result<Conf> {
        let file = self.conf_file();
        Conf::read(self.root, &file, &self.desc.joined(DescTag::Conf))
    }

    fn downloads(&self) -> Result<Vec<Source>> {
        let mut downloads = Vec::new();
        for line in self.desc.all(DescTag::Download) {
            if !line.contains(" NOAUTO") {
                let source = download::parse(line, self.folder);
                downloads.push(source.with_context(|| format!("[D] {line}"))?);
            }
        }
        Ok(downloads)
    }

    /// The main archive is extracted, and the other downloads are copied to `$archdir`. A `.conf`
    /// that mentions `archdir` finds the main archive there as well.
    fn sources(&self, downloads: &[Source], conf: &Conf) -> Vec<Source> {
        let main = self.main_archive(downloads, conf);
        let uses_archdir = conf.mentions("archdir");

        let mut sources = Vec::new();
        if let Some(main) = main {
            sources.push(Source {
                placement: Placement::Main,
                ..main.clone()
            });
        }
        for download in downloads {
            if uses_archdir || Some(download) != main {
                sources.push(download.clone());
            }
        }
        sources
    }

    fn main_archive<'s>(&self, downloads: &'s [Source], conf: &Conf) -> Option<&'s Source> {
        if conf.assigned_value("autoextract") == Some("0") {
            return None;
        }
        let named = self.named_archives(downloads, conf);
        named.first().copied().or(downloads.first())
    }

    /// The downloads that `[SRC]` or the variable `srctar` names, by a part of their names.
    fn named_archives<'s>(&self, downloads: &'s [Source], conf: &Conf) -> Vec<&'s Source> {
        let srctar = self.expanded_value(conf, "srctar");
        let parts: Vec<&str> = self
            .desc
            .all(DescTag::SourcePackage)
            .flat_map(str::split_whitespace)
            .chain(srctar.as_deref())
            .map(|part| part.trim_end_matches("bz2").trim_end_matches("gz"))
            .collect();

        let is_named = |source: &&Source| parts.iter().any(|part| source.name.contains(part));
        downloads.iter().filter(is_named).collect()
    }

    /// The value of `srcdir`, if it is a directory's name that is known without running the code.
    fn source_subdir(&self, conf: &Conf) -> Option<String> {
        let subdir = self.expanded_value(conf, "srcdir")?;
        let needs_shell = subdir.contains(['$', '`']);
        let is_name = !matches!(subdir.as_str(), "" | "auto" | ".");
        (is_name && !needs_shell).then_some(subdir)
    }

    /// What the `.conf` assigns to a variable, with the package's version and name filled in.
    fn expanded_value(&self, conf: &Conf, variable: &str) -> Option<String> {
        let version = self.desc.version();
        let value = conf
            .assigned_value(variable)?
            .replace("${ver}", version)
            .replace("$ver", version)
            .replace("$pkg", self.name);
        Some(value)
    }

    /// Passes on the variables that ROCK gives a `.conf`, and the code of the `[O]` tags.
    fn prepare_adapter(&self, priority: &BuildPriority, package: &mut Package) {
        let tag_code = self.desc.joined(DescTag::Conf);
        if !tag_code.is_empty() {
            package.extras.code_tags.push(("O", tag_code.clone()));
        }

        package.extras.shell_variables.extend([
            ("pkg", self.name.into()),
            ("extraver", self.desc.release().into()),
            ("arch", self.architecture.into()),
            ("base", self.root.display().to_string()),
            ("stagelevel", priority.stage_or_last().into()),
            ("desc_D", self.desc.joined(DescTag::Download)),
            ("desc_O", tag_code),
        ]);
    }

    /// Fails if the recipe is invalid, or needs a part of ROCK that crossmill lacks.
    fn check(&self, downloads: &[Source], conf: &Conf) -> Result<()> {
        let has_version = !self.desc.version().is_empty();
        ensure!(
            has_version || !self.desc.is_forked,
            "it stands for several packages, so it needs `pkgfork`, which crossmill lacks"
        );
        ensure!(has_version, "it has no [V] tag");
        ensure!(
            follows_name_rules(self.name),
            "a ROCK package's name is 2 to 25 of a-z, 0-9 and `.+_-`, and starts and ends plainly"
        );

        if self.desc.all(DescTag::SourcePackage).next().is_some() {
            let archives = self.named_archives(downloads, conf);
            ensure!(archives.len() < 2, "it needs [SRC] with several archives");
        }
        conf.check()
    }
}

/// The files that the adapter reads, or hands to `patch`.
fn scripts(files: &[PathBuf], conf: &Conf) -> Vec<PathBuf> {
    let mut scripts = conf.sourced_files.clone();
    for file in files {
        let extension = file.extension().unwrap_or_default();
        if extension == "conf" || extension == "init" || is_named_as_patch(file) {
            scripts.push(file.clone());
        }
    }
    scripts
}

/// The files whose change rebuilds the package. The `.desc` counts through the values read from it.
fn inputs(mut files: Vec<PathBuf>, conf: &Conf) -> Vec<PathBuf> {
    files.retain(|file| {
        let extension = file.extension().unwrap_or_default();
        extension != "desc" && extension != "cache"
    });
    files.extend_from_slice(&conf.sourced_files);
    files
}

/// ROCK's name for the target's processor.
fn architecture(target: &str) -> &str {
    match target.split('-').next().unwrap_or_default() {
        "i386" | "i486" | "i586" | "i686" => "x86",
        "x86_64" => "x86-64",
        other => other,
    }
}

fn follows_name_rules(name: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    (2..=25).contains(&name.len())
        && name.starts_with(is_plain)
        && name.ends_with(|c| is_plain(c) || c == '+')
        && name.chars().all(|c| is_plain(c) || ".+_-".contains(c))
}
