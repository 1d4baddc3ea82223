//! What the manual shows is true.

mod security;
mod snippets;
mod users_file;

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/docs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
