//! `install_rpm`: under `-D rpm`, writes an RPM of the installed package.

use super::context::StepContext;
use crate::dist::rpm;
use anyhow::Result;

pub fn run(context: &StepContext) -> Result<()> {
    let shared = context.shared;
    if !shared.options.rpm || !shared.prefix.has(&context.package.name) {
        return Ok(());
    }

    if let Some(written) = rpm::write(shared.tree, shared.prefix, context.package)? {
        let path = written.path.display();
        context.log.line(format_args!("wrote {path}"));
        for warning in written.warnings {
            context.warn(warning);
        }
    }
    Ok(())
}
