//! `install_rpm`: under `-D rpm`, writes an RPM of the installed package.

use super::context::StepContext;
use crate::dist::rpm;
use anyhow::Result;

pub fn run(context: &StepContext) -> Result<()> {
    let shared = context.shared;
    if !shared.options.rpm || !shared.prefix.has(&context.package.name) {
        return Ok(());
    }

    if let Some(path) = rpm::write(shared.tree, shared.prefix, context.package)? {
        context.log.line(format_args!("wrote {}", path.display()));
    }
    Ok(())
}
