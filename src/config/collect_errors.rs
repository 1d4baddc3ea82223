//! Reads a tree past its bad values, so that all of them can be reported at once.

use std::borrow::Cow;

use config::{Value, ValueKind};
use serde::de::DeserializeOwned;

use super::{
    key_path::{is_within, join},
    lenient::{self, Lenient, ValueError},
};

/// The most errors that are collected. Each costs another reading of the whole tree.
const MAX_ERRORS: usize = 200;

/// Deserializes the tree without its bad values, and gives an error for each of those.
///
/// serde stops at the first error, so the value at fault is taken out and the tree is read again.
pub fn collect_errors<T: DeserializeOwned>(tree: &Value) -> (Option<T>, Vec<ValueError>) {
    let mut tree = Cow::Borrowed(tree);
    let mut errors = Vec::<ValueError>::new();
    while errors.len() < MAX_ERRORS {
        let error = match T::deserialize(Lenient(&tree)) {
            Ok(value) => return (Some(value), errors),
            Err(error) => error,
        };
        let is_gone = take_out(tree.to_mut(), "", &error.key);
        // What was taken out may now be missed, which is no further mistake of the writer's.
        if !errors.iter().any(|earlier| is_within(&earlier.key, &error.key) || error.key.is_empty()) {
            errors.push(error);
        }
        if !is_gone {
            return (None, errors);
        }
    }
    let message = format!("stopped after {MAX_ERRORS} problems. Put those right to see the rest");
    errors.push(ValueError { key: String::new(), message, meant: None });
    (None, errors)
}

/// Blanks the value at `key`, which keeps its name or position for whatever refers to it. A blank one is removed.
fn take_out(value: &mut Value, here: &str, key: &str) -> bool {
    let visit = |child: &mut Value, path: String| match path == key {
        true if child.kind == ValueKind::Nil => lenient::leave_out(child),
        true => {
            child.kind = ValueKind::Nil;
            true
        }
        false => (path.is_empty() || is_within(key, &path)) && take_out(child, &path, key),
    };
    match &mut value.kind {
        ValueKind::Table(entries) => entries.iter_mut().any(|(name, child)| visit(child, join(here, name))),
        ValueKind::Array(items) => (0..).zip(items).any(|(index, item)| visit(item, format!("{here}[{index}]"))),
        _ => false,
    }
}
