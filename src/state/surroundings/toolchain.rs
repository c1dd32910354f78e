//! Turns the tools that were found for a package into its inputs.
//!
//! A tool is an input through the packages whose records list it. A tool that a self-installer
//! wrote straight into the prefix is in no record. It gives two inputs: the builds of the
//! self-installers, and the content of the tools. Both must change to cause a rebuild, so that
//! neither an unrelated package nor a later stage of the toolchain causes a rebuild.

use super::build_order::BuildOrder;
use super::tool_owners::{OwnedFile, ToolOwners, is_c_library};
use super::tool_search::{FoundProgram, ToolFiles};
use crate::digest::Fields;
use crate::fingerprint::{DigestCache, InputKind, InputLabel, Inputs};
use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::recipe::{BuildType, Package, PackageId, Step, StepSet, Tree};
use crate::stop;
use crate::store::Stored;
use anyhow::Result;
use std::path::Path;
use std::sync::Arc;

/// The restart step for a changed tool.
pub const TOOL_STEP: Step = Step::ConfigureClean;

/// The digits of a digest that are stored. Every package stores many of these digests, and half of
/// each is enough to tell builds apart.
const STORED_DIGITS: usize = 32;

/// A set of tools as the prefix has them at one moment. All packages with the same query share it.
pub struct InstalledTools {
    files: ToolFiles,
    /// The digest of each program's file on the machine, in the order of `files.programs`.
    machine_digests: Vec<Option<String>>,
    owned: Vec<OwnedFile>,
    self_installers: Vec<PackageId>,
    /// The digest of the tools in the prefix, if there is any self-installer.
    content: String,
}

/// Reads what is installed.
pub struct ToolchainReader<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub order: &'a BuildOrder<'a>,
    pub digests: &'a DigestCache,
}

impl ToolchainReader<'_> {
    pub fn examine(&self, files: ToolFiles, owners: &mut ToolOwners) -> Result<InstalledTools> {
        let mut machine_digests = Vec::new();
        for program in &files.programs {
            let file = program.on_machine.as_deref();
            machine_digests.push(file.map(|file| self.digest_of(file)).transpose()?);
        }

        let mut tools = InstalledTools {
            files,
            machine_digests,
            owned: Vec::new(),
            self_installers: Vec::new(),
            content: String::new(),
        };
        let programs = tools.files.installed_programs();
        if programs.is_empty() && tools.files.c_libraries.is_empty() {
            return Ok(tools);
        }

        tools.owned = owners.find(self.tree, self.prefix, &programs)?;
        tools.self_installers = self.self_installers()?;
        if !tools.self_installers.is_empty() {
            tools.content = self.content_of(&tools.files)?;
        }
        Ok(tools)
    }

    /// Adds the package's inputs for `tools`.
    pub fn add_tools(&self, id: PackageId, tools: &InstalledTools, to: &mut Inputs) -> Result<()> {
        let mut suppliers = Vec::new();
        for (program, digest) in tools.files.programs.iter().zip(&tools.machine_digests) {
            let owners = self.owners_of_program(id, program, tools);
            if owners.is_empty() {
                self.add_machine_tool(program, digest.as_deref(), tools, to)?;
            }
            suppliers.extend(owners);
        }

        let has_installed_tool = !suppliers.is_empty();
        for file in &tools.owned {
            let is_found_by_flags = tools.files.c_libraries.contains(&file.path);
            // A compiler from the prefix may use any C library there, without a flag that names it.
            let may_be_compilers = has_installed_tool && self.may_link(id, file);
            if (is_found_by_flags || may_be_compilers) && self.order.comes_before(file.owner, id) {
                suppliers.push(file.owner);
            }
        }

        for supplier in suppliers {
            self.add_supplier(supplier, to)?;
        }
        self.add_self_installers(id, tools, to)
    }

    /// Adds what a package of the toolchain has installed, if it is installed.
    pub fn add_supplier(&self, supplier: PackageId, to: &mut Inputs) -> Result<()> {
        if let Some(header) = self.header(supplier)? {
            let label = InputLabel::new(InputKind::ToolchainPackage, &header.name);
            to.add_digest(TOOL_STEP, label, shortened(&header.output));
        }
        Ok(())
    }

    /// The earlier packages that installed the program. Of its copies on `PATH`, the first that has
    /// such an owner counts.
    fn owners_of_program(
        &self,
        id: PackageId,
        program: &FoundProgram,
        tools: &InstalledTools,
    ) -> Vec<PackageId> {
        let mut owners = Vec::new();
        for copy in &program.in_prefix {
            for file in &tools.owned {
                let is_that_copy = file.path == copy.path || file.path == copy.target;
                if is_that_copy && self.order.comes_before(file.owner, id) {
                    owners.push(file.owner);
                }
            }
            if !owners.is_empty() {
                break;
            }
        }
        owners
    }

    fn add_machine_tool(
        &self,
        program: &FoundProgram,
        digest: Option<&str>,
        tools: &InstalledTools,
        to: &mut Inputs,
    ) -> Result<()> {
        if let Some(digest) = digest {
            let label = InputLabel::new(InputKind::MachineTool, &program.name);
            to.add_digest(TOOL_STEP, label, shortened(digest));
        }

        // A program in the prefix that no package can have written was put there by the user, and
        // counts as the machine's.
        if let Some(copy) = program.in_prefix.first()
            && tools.self_installers.is_empty()
            && !tools.owned.iter().any(|file| file.path == copy.path)
        {
            let label = InputLabel::new(InputKind::MachineTool, &copy.path.to_string_lossy());
            to.add_digest(TOOL_STEP, label, shortened(&self.digest_of(&copy.target)?));
        }
        Ok(())
    }

    /// Whether the file is a C library that the package could be linked with.
    fn may_link(&self, id: PackageId, file: &OwnedFile) -> bool {
        let is_for_host = self.tree[id].vars.build_type() == BuildType::Host;
        let is_for_other_machine = is_for_host && self.tree.is_foreign_code(&self.tree[file.owner]);
        is_c_library(&file.path) && !is_for_other_machine
    }

    fn add_self_installers(
        &self,
        id: PackageId,
        tools: &InstalledTools,
        to: &mut Inputs,
    ) -> Result<()> {
        for &installer in &tools.self_installers {
            if self.order.comes_before(installer, id)
                && let Some(header) = self.header(installer)?
            {
                let mut build = Fields::default();
                build.add(&header.fingerprint).add(&header.output);
                let label = InputLabel::new(InputKind::SelfInstaller, &header.name);
                to.add_digest(TOOL_STEP, label, shortened(&build.finish()));

                let label = InputLabel::unnamed(InputKind::PrefixTools);
                to.add_digest(TOOL_STEP, label, shortened(&tools.content));
            }
        }
        Ok(())
    }

    fn self_installers(&self) -> Result<Vec<PackageId>> {
        let mut installers = Vec::new();
        for id in self.tree.ids() {
            if let Some(header) = self.header(id)?
                && may_write_into_prefix(&self.tree[id], &header)
            {
                installers.push(id);
            }
        }
        Ok(installers)
    }

    fn content_of(&self, files: &ToolFiles) -> Result<String> {
        let mut fields = Fields::default();
        for file in files.telltale_files(&self.prefix.root) {
            fields.add(self.digest_of(&file)?);
        }
        Ok(fields.finish())
    }

    /// A program's digest. Empty if the program cannot be read.
    fn digest_of(&self, file: &Path) -> Result<String> {
        let digest = self.digests.of_path(file);
        stop::checkpoint()?;
        Ok(digest.ok().flatten().unwrap_or_default())
    }

    fn header(&self, id: PackageId) -> Result<Option<Arc<RecordHeader>>> {
        Ok(Stored::classify(self.prefix.header(&self.tree[id].name))?.present())
    }
}

fn may_write_into_prefix(package: &Package, header: &RecordHeader) -> bool {
    let hooks = &package.hooks;
    let has_late_hook = hooks.has_hook_in(StepSet::starting_at(Step::Install));
    header.files == 0 || (hooks.code.is_group_recipe && has_late_hook)
}

fn shortened(digest: &str) -> &str {
    digest.get(..STORED_DIGITS).unwrap_or(digest)
}
