//! The script that runs Windows programs through Wine, in a Wine prefix of crossmill's own.
//!
//! The user's own Wine prefix is not used: it may hold anything, and an isolated build cannot write
//! to it.

use crate::{fs, shell};
use std::path::Path;

/// The `WINEDEBUG` value with which Wine reports only DLLs that it cannot load.
const MESSAGES: &str = "-all,err+module";

/// Defines `start_wine`, which makes the Wine prefix in `$dir` and starts Wine's server.
///
/// The server and its services outlive the program that starts them. So they are started
/// separately. Otherwise they would inherit a program's pipes, and its caller would wait for them.
const START_FUNCTION: &str = r#"start_wine() {
	# Wine would offer to download .NET and a browser, and add entries to the user's menus.
	export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
	if [ ! -e "$WINEPREFIX/complete" ]; then
		rm -rf "$WINEPREFIX" &&
			HOME=$dir DISPLAY= WAYLAND_DISPLAY= wine_program wineboot --init &&
			"$server" --wait && : >"$WINEPREFIX/complete" || return
	fi
	# This fails if a server is running. A new one ends three seconds after its last program.
	if "$server" -p3; then wine_program cmd /c exit; fi
}
"#;

/// Calls `start_wine`, in one process at a time.
const START_CALL: &str = r#"mkdir -p "$dir" || exit
if ! (flock 9 && start_wine </dev/null >"$dir/log" 2>&1 9>&-) 9>"$dir/lock"; then
	echo "Wine did not start; see $dir/log" >&2
	exit 1
fi
"#;

/// The commands of the script. `dir` holds the Wine prefix, and `dll_path` is a shell word.
pub(super) fn script_body(command: &[String], dir: &Path, dll_path: &str) -> String {
    let run = shell::join(command);
    let mut body = format!(
        "export WINEDEBUG=\"${{WINEDEBUG-{MESSAGES}}}\" WINEPATH={dll_path}\n\
         [ -z \"${{WINEPREFIX-}}\" ] || exec {run} \"$@\"\n\n\
         dir={}\n\
         export WINEPREFIX=\"$dir/prefix\"\n",
        shell::quote_path(dir)
    );

    let server = Path::new(&command[0]).with_file_name("wineserver");
    if fs::is_executable(&server) {
        body += &format!("server={}\n", shell::quote_path(&server));
        body += &format!("wine_program() {{ {run} \"$@\"; }}\n");
        body += START_FUNCTION;
        body += START_CALL;
    } else {
        body += "mkdir -p \"$dir\" || exit\n";
    }
    body + &format!("exec {run} \"$@\"\n")
}
