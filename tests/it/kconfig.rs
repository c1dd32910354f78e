//! Kconfig.
