//! Patches that `$D` rewrites.
