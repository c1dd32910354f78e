//! What a cross build is told about its target.
