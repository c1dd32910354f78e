//! The flags of `build` that change what steps do.

#[derive(Clone, Debug, Default)]
pub struct StepOptions {
    /// What `-C` removes.
    pub clean: Vec<CleanTarget>,
    /// `-D rpm`: `install_rpm` writes an RPM of each package.
    pub rpm: bool,
    /// `--strict`: a doubtful patch, or what is wrong with staged files, fails the package.
    pub strict: bool,
    /// `--no-network`: the steps after `fetch_download` run without a network.
    pub no_network: bool,
}

/// What `-C` removes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum CleanTarget {
    /// Each package's build directory, once it is installed
    Build,
    /// Its staging directories
    Dest,
    /// Its source
    Src,
    /// The whole prefix, before the build
    Prefix,
}
