//! Images of a root file system.
