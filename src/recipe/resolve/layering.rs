//! Resolves a package's variables from the layers, and derives the rest.

use crate::fs;
use crate::recipe::groups::{package_layer, upper};
use crate::recipe::relation::{Relation, RelationKind};
use crate::recipe::settings::Settings;
use crate::recipe::source::{split_git_spec, stays_inside};
use crate::recipe::vars::scope::Layers;
use crate::recipe::{BuildType, Package, Step, StepSet, Var, Vars};
use crate::spelling::unknown;
use std::path::{Path, PathBuf};

/// What a module does not take from its owner: it builds and installs something else.
fn is_modules_own(var: Var) -> bool {
    var.affects() >= Some(Step::InstallClean)
        && !matches!(var, Var::INSTALL_FILES_DESTDIR | Var::MAKEFLAGS_INSTALL)
        || matches!(
            var,
            Var::MAKEFLAGS_BUILD_EXTRA
                | Var::MAKE_SUBDIRS
                | Var::BUILD_STEPS_DISABLE
                | Var::DESCRIPTION
        )
}

fn flows_down(kind: RelationKind, slot: usize) -> bool {
    let Some(&var) = Var::ALL.get(slot) else {
        return kind != RelationKind::Target;
    };
    match kind {
        _ if var == Var::RELATES => false,
        RelationKind::Target => Var::SOURCE.contains(&var),
        RelationKind::Module => !is_modules_own(var),
        _ => true,
    }
}

pub struct Resolver<'a> {
    pub tree: &'a Layers<'a>,
    /// What the package's vars files set.
    pub overlay: &'a Layers<'a>,
    pub settings: &'a Settings,
}

impl Resolver<'_> {
    fn apply(&self, vars: &mut Vars, prefix: &str, wanted: impl Fn(usize) -> bool) {
        let overlay = self.overlay.layer(prefix);
        let shown = self
            .tree
            .layer(prefix)
            .iter()
            .filter(|(slot, _)| !overlay.iter().any(|(other, _)| other == slot));
        for (slot, value) in shown.chain(overlay).filter(|(slot, _)| wanted(*slot)) {
            vars.put(*slot, (*value).clone());
        }
    }

    /// `ancestors` runs from the parent upwards.
    pub fn layer(&self, package: &mut Package, ancestors: &[Relation]) {
        let related = package
            .relations
            .iter()
            .filter(|relation| relation.kind == RelationKind::Group);
        let groups: Vec<String> = [&package.group]
            .into_iter()
            .chain(related.map(|r| &r.name))
            .map(|name| upper(name))
            .collect();
        let own = package_layer(&package.name);
        let vars = &mut package.vars;
        let is_type = |slot| slot == Var::BUILD_TYPE as usize;
        let owner = ancestors
            .first()
            .filter(|parent| matches!(parent.kind, RelationKind::Module | RelationKind::Flavour));
        let owner = owner.map(|parent| package_layer(&parent.name));
        for prefix in ["DEFAULT"].into_iter().chain(
            groups
                .iter()
                .chain(&owner)
                .chain([&own])
                .map(String::as_str),
        ) {
            self.apply(vars, prefix, is_type);
        }
        self.apply(vars, "DEFAULT", |slot| !is_type(slot));
        self.apply(
            vars,
            &["DEFAULT_", &upper(vars.get(Var::BUILD_TYPE))].concat(),
            |slot| !is_type(slot),
        );
        for group in &groups {
            self.apply(vars, &["DEFAULT_", group].concat(), |slot| !is_type(slot));
            self.apply(vars, group, |slot| !is_type(slot));
        }
        let kind = upper(self.settings.kind.name());
        for depth in (0..=ancestors.len()).rev() {
            let prefix = depth
                .checked_sub(1)
                .map_or(own.clone(), |up| package_layer(&ancestors[up].name));
            let wanted = |slot| {
                !is_type(slot)
                    && ancestors[..depth]
                        .iter()
                        .all(|link| flows_down(link.kind, slot))
            };
            self.apply(vars, &prefix, wanted);
            self.apply(vars, &[&prefix, "_", &kind].concat(), wanted);
        }
    }
}

fn joined(base: &Path, path: &str) -> String {
    base.join(path)
        .into_os_string()
        .into_string()
        .unwrap_or_else(|odd| odd.to_string_lossy().into_owned())
}

/// Fills in the directories and names that follow from the other variables, and checks them.
pub fn derive(package: &mut Package, settings: &Settings, tree_steps: StepSet) {
    let module_of = package.related(RelationKind::Module).map(String::from);
    let (name, vars) = (package.name.clone(), &mut package.vars);
    vars.set_if_unset(Var::TARGET, &settings.target);
    vars.set_if_unset(Var::PREFIX, settings.prefix.to_string_lossy());
    let folder = [
        module_of.as_ref().unwrap_or(&name),
        vars.get(Var::BUILD_TYPE),
        vars.get(Var::TARGET),
    ]
    .join("-");
    vars.refine(
        Var::BASE_DIR,
        joined(&settings.work_dir, vars.or(Var::BASE_DIR, &folder)),
    );
    if let Some(url) = vars
        .words(Var::URL)
        .next_back()
        .filter(|_| !vars.has(Var::FNAME))
    {
        let last = url
            .trim_end_matches('/')
            .rsplit('/')
            .next()
            .unwrap_or_default();
        // A signed URL's query is too long for a file's name.
        let file = if last.len() > 200 {
            last.split('?').next().unwrap_or_default()
        } else {
            last
        };
        vars.set(Var::FNAME, file.to_owned());
    }
    let subdir = match (
        vars.words(Var::URLS_GIT).next(),
        vars.get(Var::FNAME).split_once(".t"),
    ) {
        (Some(spec), _) => split_git_spec(spec).0,
        (None, Some((stem, _))) if !stem.is_empty() => stem,
        _ => module_of.as_ref().unwrap_or(&name),
    };
    vars.set_if_unset(Var::SUBDIR, subdir.to_owned());
    let subdir = vars.get(Var::SUBDIR).to_owned();
    let own = if module_of.is_some() {
        format!("_{name}")
    } else {
        String::new()
    };
    let relative = [
        (
            Var::BUILD_DIR,
            if vars.flag(Var::IN_TREE) {
                subdir.clone()
            } else {
                "obj".into()
            },
        ),
        (Var::CONFIGURE, subdir.clone() + "/configure"),
        (Var::DESTDIR, ["destdir", &own].concat()),
        (Var::DESTDIR_HOST, ["destdir_host", &own].concat()),
    ];
    let base = fs::normalize(vars.base_dir());
    let mut escapes = (!stays_inside(Path::new(&subdir))).then_some(Var::SUBDIR);
    for (var, fallback) in relative {
        let path = joined(vars.base_dir(), vars.or(var, &fallback));
        let leaves =
            |normal: PathBuf| !normal.starts_with(&base) || normal == base && var != Var::BUILD_DIR;
        if var != Var::CONFIGURE && vars.has(var) && leaves(fs::normalize(path.as_ref())) {
            escapes = escapes.or(Some(var));
        }
        vars.refine(var, path);
    }

    let disabled =
        StepSet::named_in(&vars.joined(Var::BUILD_STEPS_DISABLE, Var::BUILD_STAGES_DISABLE));
    package.steps = (package.steps & (tree_steps - disabled)).with(Step::Finish);
    let vars = &package.vars;
    let cause = if BuildType::parse(vars.get(Var::BUILD_TYPE)).is_none() {
        unknown(
            "BUILD_TYPE",
            vars.get(Var::BUILD_TYPE),
            ["host", "cross", "native"],
        )
    } else if !base.starts_with(&settings.work_dir) || base == settings.work_dir {
        format!(
            "BASE_DIR is {}, which is not inside {}",
            base.display(),
            settings.work_dir.display()
        )
    } else if let Some(var) = escapes {
        format!(
            "{} is `{}`, which is not inside the package's base directory",
            var.name(),
            vars.get(var)
        )
    } else if [vars.path(Var::BUILD_DIR), vars.source_dir()]
        .iter()
        .any(|folder| folder.starts_with(vars.get(Var::DESTDIR)))
    {
        format!(
            "DESTDIR is `{}`, and emptying that would remove the build",
            vars.get(Var::DESTDIR)
        )
    } else if !vars.get(Var::PREFIX).starts_with('/')
        || fs::normalize(vars.get(Var::PREFIX).as_ref()) == Path::new("/")
    {
        format!(
            "PREFIX is `{}`, but must be an absolute path other than /",
            vars.get(Var::PREFIX)
        )
    } else {
        return;
    };
    package.set_fault(cause, false);
}
