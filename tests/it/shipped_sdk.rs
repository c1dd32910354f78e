//! `-D sdk`.
