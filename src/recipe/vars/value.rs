//! The value of a variable, and where it came from.

/// Who set a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// crossmill's own defaults.
    BuiltIn,
    Tree,
    VarsFile,
    Environment,
    CommandLine,
    /// No layer: it was worked out from other variables, or set by a format's reader or a hook.
    Derived,
}

/// A shell variable, shared by every package that takes its value.
#[derive(Debug)]
pub struct Value {
    /// Its whole name, such as `PKG_ZSH_URL`. A derived value has none.
    pub name: String,
    pub text: String,
    pub origin: Origin,
}

impl Value {
    /// "DEFAULT_HOST" or "PKG_ZSH (command line)", for the package variable called `variable`.
    pub fn layer(&self, variable: &str) -> String {
        let prefix = self.name.strip_suffix(variable).unwrap_or(&self.name);
        let layer = prefix.trim_end_matches('_');
        match self.origin {
            Origin::Tree => layer.into(),
            Origin::BuiltIn => format!("{layer} (built in)"),
            Origin::VarsFile => format!("{layer} (vars file)"),
            Origin::Environment => format!("{layer} (environment)"),
            Origin::CommandLine => format!("{layer} (command line)"),
            Origin::Derived => "derived".into(),
        }
    }
}

/// Reads the value of a variable that is a switch.
pub fn is_true(text: &str) -> bool {
    !matches!(text.trim(), "" | "0" | "no" | "false")
}
