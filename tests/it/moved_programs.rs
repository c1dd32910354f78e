//! Programs that run from the prefix, from the cache and from a distribution.
