//! Derives the names and directories that follow from a package's other variables, and checks that
//! the directories are safe to empty.

use crate::named::Named;
use crate::recipe::git_spec::GitSpec;
use crate::recipe::package::Package;
use crate::recipe::relation::RelationKind;
use crate::recipe::settings::Settings;
use crate::recipe::source::stays_inside;
use crate::recipe::tree::Tree;
use crate::recipe::vars::{BuildType, Var, Vars};
use crate::{fs, urls};
use std::path::Path;

/// The longest name of a download. A longer name loses its query.
const MAX_FILE_NAME_BYTES: usize = 200;

/// Sets the derived variables. Afterwards, every directory but `SUBDIR` is an absolute path.
pub fn derive_variables(package: &mut Package, tree: &Tree) {
    let settings = &tree.settings;

    // A module works in its owner's directories, but stages by itself.
    let owner = package.related(RelationKind::Module);
    let source_name = owner.unwrap_or(&package.name).to_owned();
    let stage_suffix = match owner {
        Some(_) => format!("_{}", package.name),
        None => String::new(),
    };

    let vars = &mut package.vars;
    vars.set_if_unset(Var::TARGET, &settings.target);
    vars.set_if_unset(Var::PREFIX, settings.prefix.to_string_lossy());
    settle_target_prefix(vars);
    if vars.has(Var::WORKING_COPY) {
        let dir = fs::normalize(&tree.root.join(vars.get(Var::WORKING_COPY)));
        vars.refine(Var::WORKING_COPY, dir.to_string_lossy().into_owned());
        vars.set(Var::NO_CACHE, "1");
    }
    if let Some(url) = vars.words(Var::URL).next_back() {
        vars.set_if_unset(Var::FNAME, download_name(url).to_owned());
    }
    let subdir = default_subdir(tree, vars).unwrap_or_else(|| source_name.clone());
    vars.set_if_unset(Var::SUBDIR, subdir);

    let build_type = vars.get(Var::BUILD_TYPE);
    let base_name = format!("{source_name}-{build_type}-{}", vars.get(Var::TARGET));
    make_absolute(vars, Var::BASE_DIR, &settings.work_dir, &base_name);

    let base = vars.base_dir().to_owned();
    let subdir = vars.get(Var::SUBDIR).to_owned();
    let build_dir = if vars.flag(Var::IN_TREE) {
        &subdir
    } else {
        "obj"
    };
    let defaults = [
        (Var::BUILD_DIR, build_dir.to_owned()),
        (Var::CONFIGURE, format!("{subdir}/configure")),
        (Var::DESTDIR, format!("destdir{stage_suffix}")),
        (Var::DESTDIR_HOST, format!("destdir_host{stage_suffix}")),
    ];
    for (var, default) in defaults {
        make_absolute(vars, var, &base, &default);
    }
}

/// Normalises `TARGET_PREFIX`. A value from a shared layer applies only to packages for the target,
/// since build tools run on this machine.
fn settle_target_prefix(vars: &mut Vars) {
    let Some(value) = vars.value(Var::TARGET_PREFIX) else {
        return;
    };

    let is_packages_own = value.name.starts_with("PKG_");
    let runs_on_target = vars.build_type() == BuildType::Native;
    if value.text == "none" || !(is_packages_own || runs_on_target) {
        vars.set(Var::TARGET_PREFIX, "");
        return;
    }

    let normalized = fs::normalize(Path::new(&value.text));
    vars.refine(Var::TARGET_PREFIX, normalized.display().to_string());
}

fn download_name(url: &str) -> &str {
    let name = urls::last_segment(url);
    match name.split_once('?') {
        // Drop the query of a signed URL, which is too long for a file's name.
        Some((without_query, _)) if name.len() > MAX_FILE_NAME_BYTES => without_query,
        _ => name,
    }
}

/// The directory of the first git source, or else the tarball's name up to `.tar.*` or `.tgz`.
fn default_subdir(tree: &Tree, vars: &Vars) -> Option<String> {
    if vars.has(Var::URLS_GIT)
        && let Some(spec) = tree.split_paths(vars.get(Var::URLS_GIT)).first()
    {
        return Some(GitSpec::parse(spec).subdir.into());
    }
    let (stem, _) = vars.get(Var::FNAME).split_once(".t")?;
    (!stem.is_empty()).then(|| stem.into())
}

fn make_absolute(vars: &mut Vars, var: Var, base: &Path, default: &str) {
    let path = base.join(vars.or(var, default));
    vars.refine(var, path.to_string_lossy().into_owned());
}

/// Finds the first mistake in a package's variables, once they are derived.
pub fn check_variables(vars: &Vars, settings: &Settings) -> Result<(), String> {
    BuildType::parse_as("BUILD_TYPE", vars.get(Var::BUILD_TYPE))?;

    let base = fs::normalize(vars.base_dir());
    if !is_below(&base, &settings.work_dir) {
        return Err(format!(
            "BASE_DIR is {}, which is not inside {}",
            base.display(),
            settings.work_dir.display()
        ));
    }

    let working_copy = vars.path(Var::WORKING_COPY);
    if vars.has(Var::WORKING_COPY) {
        let dir = working_copy.display();
        if !working_copy.is_dir() {
            return Err(format!("WORKING_COPY is {dir}, which is not a directory"));
        }
        if fs::resolve(&working_copy).starts_with(fs::resolve(&settings.work_dir)) {
            return Err(format!(
                "WORKING_COPY is {dir}, but builds empty the work directory; move it out"
            ));
        }
    }

    if let Some(var) = directory_outside(&base, vars) {
        return Err(format!(
            "{} is `{}`, which is not inside the package's base directory",
            var.name(),
            vars.get(var)
        ));
    }

    let destdir = vars.get(Var::DESTDIR);
    if vars.path(Var::BUILD_DIR).starts_with(destdir) || vars.source_dir().starts_with(destdir) {
        return Err(format!(
            "DESTDIR is `{destdir}`, and emptying that would remove the build"
        ));
    }

    let prefix = vars.get(Var::PREFIX);
    if !prefix.starts_with('/') || fs::normalize(Path::new(prefix)) == Path::new("/") {
        return Err(format!(
            "PREFIX is `{prefix}`, but must be an absolute path other than /"
        ));
    }
    check_target_prefix(vars.get(Var::TARGET_PREFIX))
}

fn check_target_prefix(prefix: &str) -> Result<(), String> {
    let is_plain = |c: char| c.is_alphanumeric() || "/._+-@".contains(c);
    let is_usable = prefix.starts_with('/') && prefix != "/" && prefix.chars().all(is_plain);
    if prefix.is_empty() || is_usable {
        return Ok(());
    }
    Err(format!(
        "TARGET_PREFIX is `{prefix}`, but must be an absolute path other than /, \
         of letters, digits and `._+-@`"
    ))
}

/// The first directory that leaves `base`. The source and the build may be `base` itself.
fn directory_outside(base: &Path, vars: &Vars) -> Option<Var> {
    let normalized = |var: Var| fs::normalize(Path::new(vars.get(var)));

    if !stays_inside(Path::new(vars.get(Var::SUBDIR))) {
        return Some(Var::SUBDIR);
    }
    if !normalized(Var::BUILD_DIR).starts_with(base) {
        return Some(Var::BUILD_DIR);
    }
    [Var::DESTDIR, Var::DESTDIR_HOST]
        .into_iter()
        .find(|var| !is_below(&normalized(*var), base))
}

fn is_below(path: &Path, folder: &Path) -> bool {
    path.starts_with(folder) && path != folder
}
