//! Keeping a mirror of a tree's sources.
