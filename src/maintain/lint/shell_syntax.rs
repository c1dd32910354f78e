//! Finds syntax errors in vars files. Loading skips a vars file that holds only functions, so its
//! errors would first show in a build.

use super::finding::{Finding, FindingKind};
use super::recipe_texts::RecipeTexts;
use crate::recipe::{Tree, tidy_complaint};
use anyhow::Result;
use std::collections::HashSet;

pub fn check(tree: &Tree, texts: &RecipeTexts) -> Result<Vec<Finding>> {
    let sourced: HashSet<&str> = tree.files.iter().map(|file| file.shown()).collect();

    let mut findings = Vec::new();
    for (file, text) in &texts.by_file {
        if sourced.contains(file.as_str()) {
            continue;
        }
        if let Some(message) = syntax_error(text)? {
            findings.push(Finding::in_file(file, FindingKind::Hook, message));
        }
    }
    Ok(findings)
}

fn syntax_error(code: &str) -> Result<Option<String>> {
    let output = duct::cmd!("/bin/sh", "-n")
        .stdin_bytes(code)
        .stderr_capture()
        .unchecked()
        .run()?;
    if output.status.success() {
        return Ok(None);
    }

    let complaint = String::from_utf8_lossy(&output.stderr);
    Ok(Some(tidy_complaint(&complaint)))
}
