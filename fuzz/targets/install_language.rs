//! Install specs in both forms, parsed and then expanded in a dry run.
#![no_main]

use crossmill::install_dsl::{Form, Installer, parse};
use crossmill::process::log_file::LogFile;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (value, list) = text.split_once('\n').unwrap_or(("", text));
    let _ = (Form::of(list), parse(list, Form::Old, None));
    // A pattern that leaves the prefix would spend the run listing this machine's directories.
    if let (Ok(specs), false) = (
        parse(list, Form::New, None),
        text.contains('/') && text.contains('<'),
    ) {
        let installer = Installer {
            prefix: "/nonexistent".as_ref(),
            parameters: [("a".to_owned(), value.to_owned())].into(),
            own_dirs: Vec::new(),
            dry_run: true,
            verbose: false,
            may_fail: false,
            env: &Default::default(),
            log: &LogFile::discard().unwrap(),
        };
        let _ = installer.apply(&specs).map_err(|error| error.to_string());
    }
});
