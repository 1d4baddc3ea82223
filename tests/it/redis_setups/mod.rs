//! Redis as people really run it.
