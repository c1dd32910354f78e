//! A small tree of our own in the shape of a midipix_build checkout.

use super::tree::Tree;

/// The package variables that the tree declares. No others are layered.
const BUILD_VARS: &str = "
    AR AUTOCONF_CONFIG_GUESS BASE_DIR BUILD_DIR BUILD_STEPS_DISABLE BUILD_TYPE CC CCLD
    CFLAGS_BUILD CFLAGS_BUILD_EXTRA CFLAGS_CONFIGURE CFLAGS_CONFIGURE_EXTRA
    CMAKE CMAKE_ARGS CMAKE_ARGS_EXTRA CMAKE_LISTFILE
    CONFIG_CACHE CONFIG_CACHE_EXTRA CONFIG_CACHE_LOCAL CONFIGURE CONFIGURE_TYPE
    CONFIGURE_ARGS CONFIGURE_ARGS_EXTRA CONFIGURE_ARGS_EXTRA_LIST CONFIGURE_ARGS_LIST
    CPPFLAGS_BUILD CPPFLAGS_BUILD_EXTRA CPPFLAGS_CONFIGURE CPPFLAGS_CONFIGURE_EXTRA
    CXX CXXFLAGS_BUILD CXXFLAGS_BUILD_EXTRA CXXFLAGS_CONFIGURE CXXFLAGS_CONFIGURE_EXTRA
    DEPENDS DESTDIR ENV_VARS_EXTRA FNAME FORCE_AUTORECONF IN_TREE
    INSTALL_FILES_DESTDIR INSTALL_FILES_DESTDIR_EXTRA INSTALL_TARGET INSTALL_TARGET_EXTRA
    LD LDFLAGS_BUILD LDFLAGS_BUILD_EXTRA LDFLAGS_CONFIGURE LDFLAGS_CONFIGURE_EXTRA LIBTOOL
    MAKE MAKE_INSTALL_VNAME MAKE_SUBDIRS MAKEFLAGS_LOADAVG MAKEFLAGS_PARALLELISE
    MAKEFLAGS_BUILD MAKEFLAGS_BUILD_EXTRA MAKEFLAGS_BUILD_EXTRA_LIST MAKEFLAGS_BUILD_LIST
    MAKEFLAGS_INSTALL MAKEFLAGS_INSTALL_EXTRA MAKEFLAGS_INSTALL_EXTRA_LIST MAKEFLAGS_INSTALL_LIST
    MAKEFLAGS_VERBOSITY PKG_CONFIG PKG_CONFIG_LIBDIR PREFIX PYTHON RANLIB RANLIB_INSTALL
    SOFORT_NATIVE_CC SOFORT_NATIVE_CFLAGS SOFORT_NATIVE_CFLAGS_EXTRA SOFORT_NATIVE_CXX
    SOFORT_NATIVE_LD SOFORT_NATIVE_LDFLAGS SUBDIR TARGET URL VERSION";

/// Each build type has tools and flags that bear its name, such as `cross-cc` and `-Dcross`.
const DEFAULTS: &str = r#"
DEFAULT_BUILD_TYPE=native
DEFAULT_CMAKE=cmake
DEFAULT_CMAKE_LISTFILE=CMakeLists.txt
DEFAULT_MAKE=make
DEFAULT_PKG_CONFIG=pkgconf

toolchain() {
    eval "DEFAULT_$1_AR=$2-ar DEFAULT_$1_CC=$2-cc DEFAULT_$1_CXX=$2-c++"
    eval "DEFAULT_$1_LD=$2-ld DEFAULT_$1_RANLIB=$2-ranlib DEFAULT_$1_CFLAGS_CONFIGURE=-D$2"
    eval "DEFAULT_$1_PREFIX=$3 DEFAULT_$1_CONFIGURE_ARGS=--for-$2"
}
toolchain HOST host "$PREFIX"
toolchain CROSS cross "$PREFIX_CROSS"
toolchain NATIVE native "$PREFIX_NATIVE"
"#;

pub const BUILD_TYPES: [&str; 3] = ["host", "cross", "native"];

/// The defaults of a checkout whose packages really build. The compiler for the target is missing.
const WORKING_DEFAULTS: &str = r#"
DEFAULT_BUILD_VARS="BASE_DIR BUILD_DIR BUILD_TYPE CC CONFIGURE DEPENDS DESTDIR DESTDIR_HOST FNAME INSTALL_FILES_V2
    MAKE MAKE_INSTALL_VNAME PATCHES_EXTRA PREFIX SHA256SUM SUBDIR TARGET URL VERSION"
DEFAULT_BUILD_TYPE=native DEFAULT_MAKE=make DEFAULT_MAKE_INSTALL_VNAME=DESTDIR
DEFAULT_HOST_CC=cc DEFAULT_NATIVE_CC=$DEFAULT_TARGET-gcc
DEFAULT_HOST_PREFIX=$PREFIX DEFAULT_NATIVE_PREFIX=$PREFIX_NATIVE
"#;

impl Tree {
    /// A checkout that builds for nt64 with the real make.
    pub fn working_checkout() -> Self {
        let tree = Self::new()
            .arch("nt64")
            .with("subr.rtl/empty.subr", "")
            .with("midipix.env", WORKING_DEFAULTS);
        tree.write("../bin/x86_64-nt64-midipix-strip", "#!/bin/sh\n");
        tree
    }

    /// A checkout that builds for nt64, with recorders for all its tools.
    pub fn checkout() -> Self {
        let names: Vec<&str> = BUILD_VARS.split_whitespace().collect();
        let declaration = format!("DEFAULT_BUILD_VARS='{}'", names.join(" "));
        let mut tree = Self::new()
            .arch("nt64")
            .with("subr.rtl/empty.subr", "")
            .with("midipix.env", &declaration)
            .with("midipix.env", DEFAULTS)
            .recording(&["autoconf", "autoreconf", "cmake", "make", "pkgconf"]);

        for build_type in BUILD_TYPES {
            for tool in ["ar", "cc", "c++", "ld", "ranlib"] {
                tree = tree.recording(&[&format!("{build_type}-{tool}")]);
            }
        }
        tree
    }
}
