//! `-D legal`.
