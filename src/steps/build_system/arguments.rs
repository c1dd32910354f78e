//! The arguments that a recipe gives to configure or make, through four variables each.

use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;

/// The variables that hold one command's arguments.
pub struct ArgumentVars {
    /// The base arguments, separated by white space.
    words: Var,
    /// The base arguments, separated by colons so that they can hold spaces. Overrides `words`.
    list: Var,
    /// Further arguments, which follow those of `words` or `list`.
    extra_words: Var,
    extra_list: Var,
}

pub const CONFIGURE: ArgumentVars = ArgumentVars {
    words: Var::CONFIGURE_ARGS,
    list: Var::CONFIGURE_ARGS_LIST,
    extra_words: Var::CONFIGURE_ARGS_EXTRA,
    extra_list: Var::CONFIGURE_ARGS_EXTRA_LIST,
};

pub const MAKE_BUILD: ArgumentVars = ArgumentVars {
    words: Var::MAKEFLAGS_BUILD,
    list: Var::MAKEFLAGS_BUILD_LIST,
    extra_words: Var::MAKEFLAGS_BUILD_EXTRA,
    extra_list: Var::MAKEFLAGS_BUILD_EXTRA_LIST,
};

pub const MAKE_INSTALL: ArgumentVars = ArgumentVars {
    words: Var::MAKEFLAGS_INSTALL,
    list: Var::MAKEFLAGS_INSTALL_LIST,
    extra_words: Var::MAKEFLAGS_INSTALL_EXTRA,
    extra_list: Var::MAKEFLAGS_INSTALL_EXTRA_LIST,
};

impl ArgumentVars {
    /// The arguments that the package's variables give.
    pub fn read<'a>(&self, context: &'a StepContext) -> Vec<&'a str> {
        let vars = &context.vars;
        let mut arguments = Vec::new();

        if vars.has(self.list) {
            arguments.extend(list_items(vars, self.list));
        } else {
            arguments.extend(vars.words(self.words));
        }

        let has_list = vars.has(self.list) || vars.has(self.extra_list);
        let hides_extra_words = has_list && context.package.compat.argument_lists_hide_extra();
        if !hides_extra_words {
            arguments.extend(vars.words(self.extra_words));
        }

        arguments.extend(list_items(vars, self.extra_list));
        arguments
    }

    /// The recipe's arguments for make that are targets, as opposed to options and assignments.
    pub fn targets<'a>(&self, context: &'a StepContext) -> Vec<&'a str> {
        let mut words = self.read(context);
        words.retain(|word| is_make_target(word));
        words
    }
}

pub fn is_make_target(word: &str) -> bool {
    let is_count = word.parse::<u32>().is_ok();
    !word.starts_with('-') && !word.contains('=') && !is_count
}

fn list_items(vars: &Vars, var: Var) -> impl Iterator<Item = &str> {
    vars.get(var).split(':').filter(|item| !item.is_empty())
}

/// Replaces the package's prefix with its `TARGET_PREFIX` in arguments such as `--prefix=…`. The
/// same recipe then works with and without that variable.
pub fn for_target_prefix(context: &StepContext, arguments: Vec<&str>) -> Vec<String> {
    let toolchain = context.toolchain();

    let mut changed = Vec::new();
    for argument in arguments {
        match argument.split_once('=') {
            Some((name @ ("PREFIX" | "prefix" | "--prefix"), value))
                if value == toolchain.prefix() =>
            {
                changed.push(format!("{name}={}", toolchain.install_prefix()));
            }
            _ => changed.push(argument.to_owned()),
        }
    }
    changed
}
