//! Cargo, Go, Python and Perl.
