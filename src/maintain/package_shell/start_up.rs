//! Starts the user's shell so that its own start-up file cannot push the step's `PATH` aside.
//!
//! Each shell is given a start-up file of ours. That file runs the user's, and then puts the `PATH`
//! that the shell began with in front again.

use crate::process::Env;
use crate::{fs, shell};
use anyhow::Result;
use std::path::Path;

/// Writes the files into `dir`, and names them in `env`. Returns the shell's arguments.
pub fn prepare(program: &str, dir: &Path, env: &mut Env) -> Result<Vec<String>> {
    let path = env.get("PATH").cloned().unwrap_or_default();
    let path = shell::quote(&path);
    let put_in_front = format!("case $PATH in {path}*) ;; *) PATH={path}:$PATH ;; esac\n");
    let file = dir.join("start-up");
    let file_name = file.display().to_string();

    match fs::file_name(Path::new(program)).as_str() {
        "bash" => {
            fs::write(
                &file,
                format!("[ ! -r ~/.bashrc ] || . ~/.bashrc\n{put_in_front}"),
            )?;
            Ok(vec!["--rcfile".into(), file_name])
        }
        "fish" => {
            let command = format!("set PATH (string split : -- {path}) $PATH");
            Ok(vec!["--init-command".into(), command])
        }
        "zsh" => {
            prepare_zsh(dir, &put_in_front, env)?;
            Ok(Vec::new())
        }
        _ => {
            let mut code = String::new();
            if let Some(users_file) = env.insert("ENV".into(), file_name) {
                shell::assign(&mut code, "ENV", &users_file);
                code += "[ ! -r \"$ENV\" ] || . \"$ENV\"\n";
            }
            fs::write(&file, code + &put_in_front)?;
            Ok(Vec::new())
        }
    }
}

/// zsh reads `.zshenv` and then `.zshrc` from `ZDOTDIR`, and the first may name another directory.
fn prepare_zsh(dir: &Path, put_in_front: &str, env: &mut Env) -> Result<()> {
    let users_dir = env.insert("ZDOTDIR".into(), dir.display().to_string());
    let users_dir = users_dir.as_deref().map_or("$HOME".into(), shell::quote);
    let own_dir = shell::quote_path(dir);
    let run_users =
        |name: &str| format!("[ ! -r $ZDOTDIR/{name} ] || . $ZDOTDIR/{name}\n{put_in_front}");

    let zshenv = format!(
        "ZDOTDIR={users_dir}\n{}[[ ! -o interactive ]] || crossmill_zdotdir=$ZDOTDIR ZDOTDIR={own_dir}\n",
        run_users(".zshenv")
    );
    fs::write(&dir.join(".zshenv"), zshenv)?;
    fs::write(
        &dir.join(".zshrc"),
        format!("ZDOTDIR=$crossmill_zdotdir\n{}", run_users(".zshrc")),
    )
}
