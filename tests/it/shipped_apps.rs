//! The shipped recipes of mc, zsh and their libraries.
