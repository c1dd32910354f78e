//! Install specs in both forms, parsed and then expanded in a dry run.
#![no_main]

use crossmill::internals::install_dsl::{InstallOptions, Installer, SpecSyntax, parse};
use crossmill::internals::process::log_file::LogFile;

libfuzzer_sys::fuzz_target!(|text: &str| check(text));

/// The first line is the value of the parameter `a`, and the rest is the list of specs.
fn check(text: &str) {
    let (value, list) = text.split_once('\n').unwrap_or(("", text));
    let _ = SpecSyntax::of(list);
    let _ = parse(list, SpecSyntax::Old, None);
    let Ok(specs) = parse(list, SpecSyntax::New, None) else {
        return;
    };

    // A pattern that leaves the prefix would spend the run listing this machine's directories.
    if text.contains('/') && text.contains('<') {
        return;
    }

    let options = InstallOptions {
        prefix: "/nonexistent".into(),
        parameters: [("a".to_owned(), value.to_owned())].into(),
        own_dirs: Vec::new(),
        noted_stage: None,
        dry_run: true,
        verbose: false,
        may_fail: false,
    };
    let installer = Installer {
        options,
        sandbox: None,
        env: &Default::default(),
        log: &LogFile::discard().unwrap(),
    };
    if let Err(error) = installer.apply(&specs) {
        // Wording the error must not panic either.
        let _ = error.to_string();
    }
}
