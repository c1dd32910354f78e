//! What installing does to the files that a package stages.
