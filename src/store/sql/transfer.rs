//! Reads and writes whole tables, for a copy.
