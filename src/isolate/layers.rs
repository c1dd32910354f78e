//! The snapshots that views of the prefix are made of.
//!
//! A package gets its layer when a view first needs it, and all later views share that layer.
//! Layers last for one run, so that they always include the user's changes to the prefix.

use super::scratch_dir::ScratchDir;
use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::settings::Settings;
use crate::sync::lock;
use anyhow::Result;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The layers of one process. They are removed when this is dropped.
#[derive(Default)]
pub struct Layers(Mutex<Option<LayersDir>>);

/// The layers of one view.
pub struct LayerStack {
    pub dir: PathBuf,
    /// The layers' names, the lowest first.
    pub names: Vec<String>,
}

struct LayersDir {
    dir: ScratchDir,
    /// The number of each layer, which is also its directory's name.
    numbers: HashMap<LayerContent, usize>,
}

#[derive(PartialEq, Eq, Hash)]
enum LayerContent {
    UnownedFiles,
    /// One build of a package. The output tells two builds in the same run apart.
    Package {
        name: String,
        output: String,
    },
}

impl Layers {
    /// The layers of a view: the files that no package owns, and above them one layer for each
    /// installed package in `packages`.
    pub fn stack<'a>(
        &self,
        prefix: &Prefix,
        settings: &Settings,
        packages: impl Iterator<Item = &'a str>,
    ) -> Result<LayerStack> {
        let mut guard = lock(&self.0);
        let layers = match &mut *guard {
            Some(layers) => layers,
            none_yet => none_yet.insert(LayersDir {
                dir: ScratchDir::create_in(&settings.store.layers_dir())?,
                numbers: HashMap::new(),
            }),
        };

        let fill_unowned = |dir: &Path| prefix.snapshot_unowned(settings, dir);
        let mut names = vec![layers.find_or_make(LayerContent::UnownedFiles, fill_unowned)?];
        for package in packages {
            let Some(header) = prefix.header(package)? else {
                continue;
            };

            let content = LayerContent::Package {
                name: package.into(),
                output: header.output.clone(),
            };
            names.push(layers.find_or_make(content, |dir| prefix.snapshot_package(package, dir))?);
        }

        let dir = layers.dir.path().into();
        Ok(LayerStack { dir, names })
    }
}

impl LayersDir {
    fn find_or_make(
        &mut self,
        content: LayerContent,
        fill: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<String> {
        if let Some(number) = self.numbers.get(&content) {
            return Ok(number.to_string());
        }

        let number = self.numbers.len();
        let dir = self.dir.path().join(number.to_string());
        // An attempt that failed may have left part of another layer under this number.
        fs::remove(&dir)?;
        fill(&dir)?;

        self.numbers.insert(content, number);
        Ok(number.to_string())
    }
}
