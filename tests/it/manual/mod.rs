//! What the manual shows is true.

mod architecture;
mod guides;
mod links;
pub mod markdown;
mod security;
mod snippets;
mod users_file;

use std::path::{Path, PathBuf};

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    match path.is_dir() {
        true => std::fs::read_dir(path).unwrap().flat_map(|entry| files_under(&entry.unwrap().path())).collect(),
        false => vec![path.into()],
    }
}
