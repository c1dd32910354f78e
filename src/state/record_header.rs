//! Describes a package's build for the first line of its record in the prefix.

use crate::fingerprint::{Edition, InputsSummary};
use crate::prefix::Prefix;
use crate::prefix::record::{BuiltWith, RecordHeader, SourceOrigin};
use crate::recipe::source::{Checksum, Location, Source, Vcs, is_commit_id};
use crate::recipe::{Package, Tree, Var, Vars};
use crate::source::{Fetcher, place};
use crate::store::Stored;
use crate::target_layout::TargetLayout;
use crate::{fs, urls};
use anyhow::Result;
use std::path::PathBuf;

/// A build whose files are about to be merged or adopted.
pub struct FinishedBuild<'a> {
    pub package: &'a Package,
    /// The package's variables, as its hooks left them.
    pub vars: &'a Vars,
    pub fingerprint: &'a str,
    /// Whether the user asked for the package. Otherwise it was installed as a dependency.
    pub manual: bool,
    /// The fetcher of its sources. `None` for a build that another program made.
    pub fetcher: Option<&'a Fetcher<'a>>,
}

/// The header of the build's record. The merge fills in the fields about the installed files.
pub fn record_header(tree: &Tree, prefix: &Prefix, build: &FinishedBuild) -> Result<RecordHeader> {
    let package = build.package;
    let vars = build.vars;

    let built_with = installed_dependencies(tree, prefix, package)?;
    let sources = tree.sources(package, vars).unwrap_or_default();
    let origins = sources.iter().filter_map(|source| origin(source, build));
    let own_prefix = PathBuf::from(vars.get(Var::PREFIX));
    let stages = vec![
        (vars.path(Var::DESTDIR), own_prefix.clone()),
        (vars.path(Var::DESTDIR_HOST), tree.settings.prefix.clone()),
    ];

    Ok(RecordHeader {
        name: package.name.clone(),
        version: vars.get(Var::VERSION).into(),
        release: package.extras.release.clone(),
        description: vars.get(Var::DESCRIPTION).into(),
        license: vars.get(Var::LICENSE).into(),
        build_type: vars.build_type(),
        prefix: own_prefix,
        fingerprint: build.fingerprint.into(),
        output: stageless_output(prefix, build)?,
        manual: build.manual,
        installed_at: 0,
        built_with,
        sources: origins.collect(),
        triggers: triggers(vars),
        listed_as: package_list_line(package, vars),
        stages,
        samples: vars.words(Var::SAMPLES).map(String::from).collect(),
        links_usr: package.extras.stages_under_usr,
        layout: Some(TargetLayout::below(vars.get(Var::TARGET_PREFIX))),
        files: 0,
        size: 0,
    })
}

/// The output of a package that stages nothing. It is made from the inputs, since there are no
/// files to digest.
fn stageless_output(prefix: &Prefix, build: &FinishedBuild) -> Result<String> {
    let path = prefix.store.inputs(&build.package.name);
    match Stored::classify(InputsSummary::load(&path))? {
        Stored::Present(summary) if summary.edition == Edition::Current => {
            Ok(summary.stageless_output())
        }
        _ => Ok(build.fingerprint.into()),
    }
}

/// The package's dependencies, each with the version that is installed.
fn installed_dependencies(
    tree: &Tree,
    prefix: &Prefix,
    package: &Package,
) -> Result<Vec<BuiltWith>> {
    let mut built_with = Vec::new();
    for &(id, need) in &package.needs {
        let dependency = &tree[id];
        if dependency.disabled {
            continue;
        }

        let version = match Stored::classify(prefix.header(&dependency.name))? {
            Stored::Present(header) => header.version.clone(),
            Stored::Missing | Stored::Damaged => String::new(),
        };
        built_with.push(BuiltWith {
            name: dependency.name.clone(),
            version,
            need,
        });
    }
    Ok(built_with)
}

/// Where a source came from, without any credentials. A local file has no origin.
fn origin(source: &Source, build: &FinishedBuild) -> Option<SourceOrigin> {
    let mut origin = SourceOrigin::default();
    let url = match &source.location {
        Location::Remote(urls) => urls.first()?,
        Location::Git { url, reference } => {
            origin.vcs = Some("git".into());
            origin.revision = built_commit(source, reference.as_deref(), build);
            if let Some(commit) = &origin.revision {
                let clone = build
                    .fetcher
                    .map(|fetcher| fetcher.path(build.package, source));
                origin.committed_at = place::commit_time(source, build.vars, clone, commit);
            }
            url
        }
        Location::Other {
            vcs, url, revision, ..
        } => {
            origin.vcs = Some(program_of(*vcs).into());
            origin.revision = (!revision.is_empty()).then(|| revision.clone());
            url
        }
        Location::Local(_) => return None,
    };
    origin.url = urls::without_credentials(url);

    match &source.checksum {
        Checksum::Sha256(digest) => origin.sha256 = Some(digest.clone()),
        Checksum::Blake3(digest) => origin.blake3 = Some(digest.clone()),
        Checksum::Cksum(_) | Checksum::Missing | Checksum::Waived => {}
    }
    Some(origin)
}

/// The commit that was built: the pinned commit, or the checkout's, or else the fetcher's. A
/// package that came from the binary cache, or was cleaned, has no checkout.
fn built_commit(source: &Source, reference: Option<&str>, build: &FinishedBuild) -> Option<String> {
    if let Some(reference) = reference
        && is_commit_id(reference)
    {
        return Some(reference.to_ascii_lowercase());
    }

    let placed = place::placed_commit(source, build.vars, build.vars.base_dir());
    placed.or_else(|| build.fetcher?.commit(build.package, source))
}

fn program_of(vcs: Vcs) -> &'static str {
    match vcs {
        Vcs::Subversion => "svn",
        Vcs::Cvs => "cvs",
        Vcs::Mercurial => "hg",
        Vcs::Fossil => "fossil",
    }
}

fn triggers(vars: &Vars) -> Vec<String> {
    let lines = vars.get(Var::TRIGGERS).lines().map(str::trim);
    let commands = lines.filter(|line| !line.is_empty());
    commands.map(String::from).collect()
}

/// The package's line in `pkglist.<build type>`, unless it is to have none.
fn package_list_line(package: &Package, vars: &Vars) -> Option<String> {
    if vars.flag(Var::PKGLIST_DISABLE) {
        return None;
    }
    if !package.compat.lists_package_by_base_dir() {
        return Some(package.name.clone());
    }

    let base_dir = fs::file_name(vars.base_dir());
    let up_to_dash = base_dir.split('-').next().unwrap_or_default();
    Some(up_to_dash.into())
}
