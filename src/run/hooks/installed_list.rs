//! The list of installed packages that the scripts of other recipe formats get.

use crate::steps::StepContext;
use crate::store::Stored;
use anyhow::Result;

/// A line with the name, version and release of each package that the build can see.
///
/// The package's own old version is not among them, so that it builds as in an empty prefix.
pub fn installed_list(context: &StepContext) -> Result<String> {
    let prefix = context.shared.prefix;

    let mut lines = String::new();
    for name in prefix.installed_names()? {
        if name == context.package.name {
            continue;
        }
        if let Stored::Present(header) = Stored::classify(prefix.header(&name))? {
            let version = header.version.split_whitespace().next().unwrap_or("0");
            let release = header.release.split_whitespace().next().unwrap_or("1");
            lines += &format!("{name} {version} {release}\n");
        }
    }
    Ok(lines)
}
