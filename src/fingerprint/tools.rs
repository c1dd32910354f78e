//! Which programs a package's tool variables name.

use crate::recipe::Var;

/// The variables that name a compiler, a linker, or a tool for object files.
pub const TOOL_VARIABLES: [Var; 8] = [
    Var::CC,
    Var::CXX,
    Var::AR,
    Var::RANLIB,
    Var::LD,
    Var::STRIP,
    Var::CCLD,
    Var::SOFORT_NATIVE_CC,
];

/// Compiler wrappers, which change a build's speed but not its result.
const COMPILER_CACHES: [&str; 4] = ["ccache", "distcc", "icecc", "sccache"];

/// The words of a tool's command line that may be programs, such as `env` and `gcc` of
/// `env A=1 gcc -m32`.
pub fn program_words(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace().filter(|word| {
        let is_option_or_assignment = word.starts_with('-') || word.contains('=');
        // A relative path leads into the package's own source or build directory.
        let is_relative_path = word.contains('/') && !word.starts_with('/');
        !is_option_or_assignment && !is_relative_path && !is_compiler_cache(word)
    })
}

/// Whether a name or path is that of ccache or the like.
pub fn is_compiler_cache(program: &str) -> bool {
    let name = program.rsplit('/').next().unwrap_or_default();
    COMPILER_CACHES.contains(&name)
}
