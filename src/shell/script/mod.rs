//! Finds the words and functions of a shell file without running it.
//!
//! A real shell does all evaluation. This only tells which hooks exist, and what text stands for
//! them in a fingerprint. `tokens` splits the text, `outline` groups the tokens into functions,
//! and `names` finds and rewrites the names of variables. `bare_code` drops a script's comments.

mod bare_code;
mod names;
mod outline;
mod tokens;

pub use bare_code::bare_code;
pub use names::{computed_names, identifiers, neutralize};
pub use outline::{Functions, Outline, changes_its_shell};
pub use tokens::{Token, TokenKind, assigned_name, tokens};
