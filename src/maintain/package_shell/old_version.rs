//! Keeps the package's installed version from the shell's `make`, as from its build.
//!
//! Each such command gets a view of its own. The shell and all else see the prefix as it is.

use crate::prefix::{Prefix, PrunedView};
use crate::process::own_path;
use crate::process::sandbox::SandboxNetwork;
use crate::recipe::{PackageId, Tree};
use crate::state::hiding_request;
use crate::{fs, shell};
use anyhow::{Context, Result, bail};
use signal_hook::consts::SIGINT;
use std::convert::Infallible;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::sync::Arc;

/// The hidden command that calls [`run`].
pub const COMMAND: &str = "internal-pruned";

/// Set for the commands that run in a view already.
const IS_INSIDE: &str = "CROSSMILL_PRUNED";

/// The file in the scripts' directory that lists the hidden paths.
const LIST: &str = "hidden";

/// Shell code with which a tool's script starts itself again in a view. Empty if it needs none.
pub(super) fn shell_code(tree: &Tree, id: PackageId, scripts_dir: &Path) -> Result<String> {
    let prefix = Prefix::open(&tree.settings);
    let files = prefix.old_files(&hiding_request(tree, &prefix, id))?;
    if files.is_empty() {
        return Ok(String::new());
    }

    fs::write(
        &scripts_dir.join(LIST),
        serde_json::to_vec(&prefix.paths_to_prune(&files))?,
    )?;
    if let Err(reason) = open_view(scripts_dir) {
        log::warn!(
            "{}: `make` here sees its installed headers and libraries, and $RS build does not ({reason:#})",
            tree[id].name
        );
        return Ok(String::new());
    }

    let command = shell::join([&own_path()?, COMMAND, &scripts_dir.to_string_lossy()]);
    Ok(format!(
        "[ -n \"${IS_INSIDE}\" ] || exec {command} \"$0\" \"$@\""
    ))
}

/// Takes the scripts' directory and a command line. Ends as that command does.
pub fn run(arguments: &[OsString]) -> Result<Infallible> {
    let [scripts_dir, program, arguments @ ..] = arguments else {
        bail!("no command given");
    };
    let mut view = open_view(Path::new(scripts_dir))?;

    let mut command = Command::new(program);
    command.args(arguments).env(IS_INSIDE, "1");
    view.sandbox
        .confine(&mut command, &std::env::current_dir()?)?;

    // Ctrl-C is for the command. Ctrl-Z must stop this process too, or the shell would go on waiting.
    signal_hook::flag::register(SIGINT, Arc::default())?;
    let status = command.status().context("cannot run the build tool")?;

    view.write_back()?;
    drop(view);
    process::exit(status.code().unwrap_or(1))
}

fn open_view(scripts_dir: &Path) -> Result<PrunedView> {
    let hidden: Vec<PathBuf> = serde_json::from_slice(&fs::read(&scripts_dir.join(LIST))?)?;
    PrunedView::create(&hidden, scripts_dir, SandboxNetwork::Shared, &|_| {})
}
