//! What a failed step was writing.
