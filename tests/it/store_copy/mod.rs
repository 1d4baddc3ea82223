//! Moving from one store to another.
