//! What a build inherits from the user and the machine.
