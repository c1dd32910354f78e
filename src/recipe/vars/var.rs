//! The package variables that the driver knows, each with the first step that it affects.

use crate::recipe::step::Step;
use strum::{IntoStaticStr, VariantArray};

/// The position of a variable among a package's values. The variables of [`Var`] come first, in its
/// order, and then the further variables that the tree declares.
pub type VarSlot = usize;

/// Makes [`Var`] of the table below, so that a variable is listed only once.
macro_rules! variables {
    ($($step:expr => [$($name:ident)*])*) => {
        /// A package variable. The variants are written as in recipes, without `PKG_<name>_`, so
        /// that one search finds both.
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
        pub enum Var { $($($name,)*)* }

        impl Var {
            /// The first step that must run again when the value changes. `None` if the value
            /// changes no result, or if the thing that it names is the input: a source, a patch, a
            /// dependency.
            pub fn affects(self) -> Option<Step> {
                match self { $($(Var::$name)|* => $step,)* }
            }
        }
    };
}

variables! {
    None => [
        BUILD_STAGES_DISABLE DEPENDS DISABLED FNAME GITROOT INHERIT_FROM IN_TREE MAKEFLAGS_LOADAVG
        MAKEFLAGS_PARALLELISE MIRRORS MIRRORS_GIT NO_CLEAN NO_CLEAN_BASE_DIR NO_CLEAN_BUILD_DIR
        NO_LOG_VARS PATCHES_EXTRA RPM_DISABLE SHA256SUM URL URLS_GIT VARS_FILE CHECK_TARGET
        ACCEPT DESCRIPTION LICENSE NO_CACHE RELATES WATCH_URL EMULATOR
        MAKEFLAGS_VERBOSITY WRITABLE_DIRS CPE DEVICES LICENSE_FILES USERS
    ]
    Some(Step::FetchExtract) => [
        AUTOCONF_CONFIG_GUESS BASE_DIR BUILD_DIR BUILD_STEPS_DISABLE BUILD_TYPE CONFIGURE_TYPE
        FORCE_AUTORECONF KCONFIG KCONFIG_FRAGMENTS SUBDIR TARGET TARGET_PREFIX VERSION WORKING_COPY
    ]
    Some(Step::Configure) => [
        AR CC CXX LD LIBTOOL PKG_CONFIG PKG_CONFIG_LIBDIR PREFIX PYTHON RANLIB ENV_VARS_EXTRA
        CFLAGS_CONFIGURE CFLAGS_CONFIGURE_EXTRA CPPFLAGS_CONFIGURE CPPFLAGS_CONFIGURE_EXTRA
        CXXFLAGS_CONFIGURE CXXFLAGS_CONFIGURE_EXTRA LDFLAGS_CONFIGURE LDFLAGS_CONFIGURE_EXTRA CMAKE
        CMAKE_ARGS CMAKE_ARGS_EXTRA CMAKE_LISTFILE CONFIG_CACHE CONFIG_CACHE_EXTRA
        CONFIG_CACHE_LOCAL CONFIGURE CONFIGURE_ARGS CONFIGURE_ARGS_EXTRA CONFIGURE_ARGS_EXTRA_LIST
        CONFIGURE_ARGS_LIST SOFORT_NATIVE_CC SOFORT_NATIVE_CXX SOFORT_NATIVE_LD SOFORT_NATIVE_CFLAGS
        SOFORT_NATIVE_CFLAGS_EXTRA SOFORT_NATIVE_CXXFLAGS SOFORT_NATIVE_CXXFLAGS_EXTRA
        SOFORT_NATIVE_LDFLAGS SOFORT_NATIVE_LDFLAGS_EXTRA
        MESON MESON_ARGS MESON_ARGS_EXTRA MESON_SOURCE_DIR CARGO_ARGS GO_ARGS GO_PACKAGES PERL_ARGS
        PYTHON_ARGS
    ]
    Some(Step::Build) => [
        CCLD CFLAGS_BUILD CFLAGS_BUILD_EXTRA CPPFLAGS_BUILD CPPFLAGS_BUILD_EXTRA CXXFLAGS_BUILD
        CXXFLAGS_BUILD_EXTRA LDFLAGS_BUILD LDFLAGS_BUILD_EXTRA MAKE MAKEFLAGS_BUILD
        MAKEFLAGS_BUILD_EXTRA MAKEFLAGS_BUILD_EXTRA_LIST MAKEFLAGS_BUILD_LIST
        MAKE_SUBDIRS
    ]
    Some(Step::InstallClean) => [
        DESTDIR DESTDIR_HOST INSTALL_FILES_DESTDIR INSTALL_FILES_DESTDIR_EXTRA
        INSTALL_TARGET INSTALL_TARGET_EXTRA MAKEFLAGS_INSTALL
        MAKEFLAGS_INSTALL_EXTRA MAKEFLAGS_INSTALL_EXTRA_LIST MAKEFLAGS_INSTALL_LIST
        MAKE_INSTALL_VNAME NO_PURGE_LA_FILES RANLIB_INSTALL STRIP
    ]
    Some(Step::InstallFiles) => [
        INSTALL_FILES INSTALL_FILES_V2
    ]
    Some(Step::Install) => [
        PKGLIST_DISABLE SAMPLES TRIGGERS
    ]
}

impl Var {
    pub const ALL: &[Var] = Self::VARIANTS;

    /// The variables that are layered in every tree, even if its `DEFAULT_BUILD_VARS` does not list
    /// them.
    pub const EXTENSIONS: &[Var] = &[
        Var::ACCEPT,
        Var::BUILD_STAGES_DISABLE,
        Var::CARGO_ARGS,
        Var::CHECK_TARGET,
        Var::CPE,
        Var::DESCRIPTION,
        Var::DEVICES,
        Var::EMULATOR,
        Var::GO_ARGS,
        Var::GO_PACKAGES,
        Var::KCONFIG,
        Var::KCONFIG_FRAGMENTS,
        Var::LICENSE,
        Var::LICENSE_FILES,
        Var::MESON,
        Var::MESON_ARGS,
        Var::MESON_ARGS_EXTRA,
        Var::MESON_SOURCE_DIR,
        Var::NO_CACHE,
        Var::PERL_ARGS,
        Var::PYTHON_ARGS,
        Var::RELATES,
        Var::SAMPLES,
        Var::STRIP,
        Var::TARGET_PREFIX,
        Var::TRIGGERS,
        Var::USERS,
        Var::WATCH_URL,
        Var::WORKING_COPY,
        Var::WRITABLE_DIRS,
    ];

    /// The variables that say which source a package has.
    pub const SOURCE: &[Var] = &[
        Var::FNAME,
        Var::PATCHES_EXTRA,
        Var::SHA256SUM,
        Var::SUBDIR,
        Var::URL,
        Var::URLS_GIT,
        Var::VERSION,
    ];

    pub(crate) const fn slot(self) -> VarSlot {
        self as VarSlot
    }

    /// `None` for the slot of one of the tree's further variables.
    pub(crate) fn in_slot(slot: VarSlot) -> Option<Self> {
        Self::VARIANTS.get(slot).copied()
    }
}
