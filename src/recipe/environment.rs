//! The environment in which a package's commands run.

use super::inherited;
use super::package::Package;
use super::tree::Tree;
use super::vars::Var;
use crate::process::Env;
use crate::shell;

impl Tree {
    /// The environment that every step starts from.
    pub fn base_env(&self) -> Env {
        let kept_by_tree = self.scope.words("DEFAULT_CLEAR_ENV_VARS_EXCEPT");
        let kept_by_user = self.scope.words("BUILD_ENV_KEEP");
        let mut env = self.request.kept_env(kept_by_tree.chain(kept_by_user));
        for (name, value) in &mut env {
            if let Some(overridden) = self.request.override_of(name) {
                *value = overridden.into();
            }
        }
        env.extend(self.exports.clone());

        let prefix = self.settings.prefix.display();
        let path = format!("{prefix}/bin:{prefix}/localcross/bin:{}", env["PATH"]);
        env.insert("PATH".into(), path);

        for name in ["TMP", "TMPDIR"] {
            env.insert(name.into(), self.settings.work_dir.display().to_string());
        }
        env
    }

    /// `base`, plus the defaults of [`inherited`] and the variables that the package's recipe adds.
    pub fn package_env(&self, package: &Package, base: &Env) -> Env {
        let vars = &package.vars;
        let mut env = base.clone();
        let is_limited = package.compat.limits_what_tools_inherit();
        if is_limited {
            inherited::set_defaults(self, package, &mut env);
        }

        let mut exports = package.hooks.code.exports.clone();
        if let Some(path) = exports.get_mut("PATH") {
            // Rebase the vars file's `PATH` on the build's. The file extended the loading shell's
            // `PATH`, which lacks the prefix.
            let loading_env = self.request.kept_env([]);
            *path = path.replacen(&loading_env["PATH"], &base["PATH"], 1);
        }
        env.extend(exports);
        if is_limited {
            inherited::drop_users_relative_dirs(self, &mut env);
        }

        env.extend(parse_extra_variables(vars.get(Var::ENV_VARS_EXTRA)));
        env
    }
}

/// Parses `A=1:B=2`. A colon that no new name follows is part of the value, as in a search path.
fn parse_extra_variables(text: &str) -> Vec<(String, String)> {
    let mut variables: Vec<(String, String)> = Vec::new();
    for piece in text.split(':') {
        if let Some((name, value)) = piece.trim_start().split_once('=')
            && shell::is_name(name)
        {
            variables.push((name.into(), value.into()));
        } else if let Some((_, value)) = variables.last_mut() {
            value.push(':');
            value.push_str(piece);
        }
    }
    variables
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_colon_separates_variables_only_before_a_name() {
        let variables = super::parse_extra_variables("stray:A=/x:/y: B=1");
        let lines: Vec<String> = variables
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        assert_eq!(lines, ["A=/x:/y", "B=1"]);
    }
}
