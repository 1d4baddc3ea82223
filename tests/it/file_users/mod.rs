//! The users file beside the store, and while it changes.
