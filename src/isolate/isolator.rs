//! The state that all views of one run share, and the test of whether this machine allows views.

use super::capture::Capture;
use super::layers::Layers;
use super::mode::{ISOLATE_SETTING, IsolationMode};
use super::mount_plan::{self, HOST_NAME};
use super::request::{ViewRequest, ViewWrites};
use super::scratch_dir::{ScratchDir, create_for_overlay};
use super::sweeper::{Sweeper, SweptDir};
use super::view::View;
use super::visible::visible_packages;
use super::writable::{WritablePaths, uses_distcc};
use crate::error::usage;
use crate::fs;
use crate::prefix::Prefix;
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::process::sandbox::{
    Mount, Overlay, Replacement, Sandbox, SandboxMaker, SandboxNetwork, SandboxPlan,
};
use crate::recipe::Tree;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const HOW_TO_ALLOW: &str = "It needs Linux 5.12, unprivileged user namespaces, and a work \
    directory on a local file system. To allow the namespaces:\n  \
    Ubuntu 24.04: sysctl kernel.apparmor_restrict_unprivileged_userns=0\n  \
    Debian:       sysctl kernel.unprivileged_userns_clone=1 user.max_user_namespaces=10000\n  \
    Docker:       --security-opt seccomp=unconfined --security-opt apparmor=unconfined, \
    with the prefix on a volume";

/// Makes the views of one run, or of one package shell.
#[derive(Default)]
pub struct Isolator {
    layers: Layers,
    writable: WritablePaths,
    sandboxes: SandboxMaker,
    sweeper: Arc<Sweeper>,
}

impl Isolator {
    /// Whether the tree's builds are isolated on this machine. Fails if they must be, and cannot.
    pub fn is_in_force(tree: &Tree) -> Result<bool> {
        let mode = IsolationMode::of(tree)?;
        if mode == IsolationMode::Off {
            return Ok(false);
        }

        let Err(reason) = try_out(tree) else {
            return Ok(true);
        };
        if mode == IsolationMode::Required {
            return Err(usage(format!(
                "this system refuses the namespaces that isolate a build ({reason:#}).\n\
                 {HOW_TO_ALLOW}\nOr build without --isolate and {ISOLATE_SETTING}."
            )));
        }

        let notice = tree.settings.store.isolation_notice();
        if !notice.exists() {
            log::warn!(
                "builds are not isolated, since this system refuses the namespaces ({reason:#}); \
                 --isolate says how to allow them"
            );
            fs::write_atomic(&notice, "")?;
        }
        Ok(false)
    }

    pub fn view(&self, tree: &Tree, prefix: &Prefix, request: &ViewRequest) -> Result<View> {
        let scratch = ScratchDir::create_in(&tree.settings.store.view_scratch_dir())?;

        let visible = visible_packages(tree, request.id);
        let names = visible.iter().map(|&id| tree[id].name.as_str());
        let stack = self.layers.stack(prefix, &tree.settings, names)?;

        let overlay = Overlay {
            layers_dir: stack.dir,
            layers: stack.names,
            upper: prepare_upper_dir(tree, request, scratch.path())?,
            scratch: scratch.path().join("overlay"),
        };
        fs::mkdirs(&overlay.scratch)?;

        let writable = self.writable.of_package(tree, request)?;
        let network = if uses_distcc(request.vars, request.env) {
            SandboxNetwork::Shared
        } else {
            SandboxNetwork::Private
        };
        let plan = SandboxPlan {
            network,
            host_name: Some(HOST_NAME.into()),
            mounts: mount_plan::mounts(tree, request, &overlay, &writable, scratch.path())?,
        };
        let sandbox = self.sandboxes.create(&plan);

        Ok(View {
            sandbox: Arc::new(sandbox.context("cannot isolate the build")?),
            overlay,
            _scratch: SweptDir::new(scratch, self.sweeper.clone()),
        })
    }
}

fn prepare_upper_dir(tree: &Tree, request: &ViewRequest, scratch: &Path) -> Result<PathBuf> {
    let capture = Capture::of(&tree.settings.store, &tree[request.id].name);
    if request.writes == ViewWrites::Captured {
        create_for_overlay(&capture.writes_dir())?;
        return Ok(capture.writes_dir());
    }

    let copy = scratch.join("written");
    capture.copy_own_writes(&copy)?;
    Ok(copy)
}

/// Tests isolation: makes a sandbox with each kind of mount that a view needs, and removes a
/// directory in it. The removal fails on a file system without the extended attributes that
/// overlayfs needs.
fn try_out(tree: &Tree) -> Result<()> {
    let scratch = ScratchDir::create_in(&tree.settings.store.view_scratch_dir())?;
    let subdir = |name: &str| -> Result<_> {
        let dir = scratch.path().join(name);
        fs::mkdirs(&dir)?;
        Ok(dir)
    };

    let overlay = Overlay {
        layers_dir: scratch.path().into(),
        layers: vec![fs::file_name(&subdir("layer")?)],
        upper: subdir("written")?,
        scratch: subdir("overlay")?,
    };
    subdir("layer/outer/inner")?;
    let prefix = subdir("prefix")?;
    let replacement = Mount::Replace {
        dir: prefix.clone(),
        with: Replacement::Overlay(overlay),
        kept: Vec::new(),
    };

    let plan = SandboxPlan {
        network: SandboxNetwork::Private,
        host_name: Some(HOST_NAME.into()),
        mounts: vec![
            replacement,
            Mount::ReadOnly("/".into()),
            Mount::Writable(prefix.clone()),
        ],
    };

    let mut replace_dir = Command::new("/bin/sh", &tree.base_env(), Path::new("/"))
        .args(["-c", r#"rm -r "$0" && mkdir "$0""#])
        .path_arg(&prefix.join("outer"));
    replace_dir.sandbox = Some(Arc::new(Sandbox::create(&plan)?));
    replace_dir
        .run(&LogFile::discard()?)
        .context("the work directory's file system lets no view replace a directory")
}
