//! The names of packages, groups and variables that mean something special to midipix_build.
//! They mean the same in every tree.

/// The group whose members go into `-D minipix`.
pub const MINIPIX_GROUP: &str = "minipix";

/// Set to 1 by `--debug-minipix`.
pub const DEBUG_MINIPIX_VARIABLE: &str = "ARG_DEBUG_MINIPIX";

/// Holds the path of the work directory.
pub const WORK_DIR_VARIABLE: &str = "BUILD_WORKDIR";

/// The recipe that notes which commit of the tree was built.
pub const COMMIT_RECIPE: &str = "dist_gitref";

/// The group that `new` adds recipes to, in a tree that has it.
pub const NATIVE_PACKAGES_GROUP: &str = "native_packages";

/// Ends the name of a package that builds a library for this machine, and not for the target.
pub const HOST_PACKAGE_SUFFIX: &str = "_host";

/// Whether the package is built for minipix, and so is stripped in every kind of build.
pub fn is_minipix_package(name: &str) -> bool {
    name.ends_with("_minipix")
}

/// Whether the group holds only the tools that make RPMs, and so is built only with `-D rpm`.
pub fn is_rpm_tools_group(name: &str) -> bool {
    name == "host_deps_rpm"
}

/// The recipe that makes a kind of distribution in place of the built-in code.
pub fn distribution_recipe(kind: &str) -> String {
    format!("dist_{kind}")
}

/// Whether the recipe makes a distribution, or notes the commit for one.
pub fn is_distribution_recipe(name: &str) -> bool {
    let kinds = ["gitref", "minipix", "rpm", "tarballs", "zipdist", "digest"];
    name.strip_prefix("dist_")
        .is_some_and(|kind| kinds.contains(&kind))
}
