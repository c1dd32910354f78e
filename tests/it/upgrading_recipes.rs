//! The command `upgrade`.
