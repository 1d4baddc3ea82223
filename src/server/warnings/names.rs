//! Keeps a list of names in a warning short.

const MAX_NAMED: usize = 5;

/// The first few, and how many more there are. `None` if there is none.
pub fn some_of(mut names: impl Iterator<Item = String>) -> Option<String> {
    let first = names.by_ref().take(MAX_NAMED).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => Some(first).filter(|first| !first.is_empty()),
        more => Some(format!("{first} and {more} more")),
    }
}
