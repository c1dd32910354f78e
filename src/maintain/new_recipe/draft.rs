//! A new recipe while it is put together.

use crate::recipe::Var;
use crate::recipe::hooks::Hook;
use crate::shell;

#[derive(Default)]
pub struct Draft {
    pub lines: Vec<RecipeLine>,
    pub hooks: Vec<DraftHook>,
    /// What the user has to check or add. Each is one line of text.
    pub todos: Vec<String>,
}

/// One assignment.
pub struct RecipeLine {
    pub var: Var,
    /// One word of shell code, quoted as need be.
    pub value: String,
    pub is_for_cross_builds: bool,
}

/// A hook's function.
pub struct DraftHook {
    pub hook: Hook,
    /// The text of the comment above the function.
    pub purpose: &'static str,
    pub commands: &'static [&'static str],
}

impl Draft {
    pub fn has(&self, var: Var) -> bool {
        self.lines.iter().any(|line| line.var == var)
    }

    /// Assigns text, in which the shell expands nothing.
    pub fn set(&mut self, var: Var, text: &str) {
        self.set_code(var, shell::quote(text));
    }

    /// Assigns one word of shell code.
    pub fn set_code(&mut self, var: Var, code: impl Into<String>) {
        let value = code.into();
        self.lines.push(RecipeLine {
            var,
            value,
            is_for_cross_builds: false,
        });
    }

    /// As [`Self::set_code`], but `-a host` skips the assignment.
    pub fn set_code_for_cross_builds(&mut self, var: Var, code: &str) {
        self.lines.push(RecipeLine {
            var,
            value: code.into(),
            is_for_cross_builds: true,
        });
    }

    /// Adds a TODO. Line breaks are removed, since the text may quote the source and becomes a
    /// comment.
    pub fn todo(&mut self, text: impl AsRef<str>) {
        self.todos
            .push(text.as_ref().replace(char::is_control, " "));
    }
}
