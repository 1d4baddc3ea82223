//! Copies everything from one store into another.
