//! Where files lie on the target, and their modes and owners there.
