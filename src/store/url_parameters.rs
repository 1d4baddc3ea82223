//! The parameters of a store's URL that its driver would drop without a word.

pub fn is_about_tls(name: &str, value: &str) -> bool {
    let name = name.to_lowercase();
    ["ssl", "tls", "cert", "encrypt", "secure", "verify", "unauthorized"].iter().any(|word| name.contains(word))
        || strsim::damerau_levenshtein(&name, "sslmode") <= 2
        || value.to_lowercase().starts_with("verify")
}

/// After a `?` in a password, the rest of it reads as a parameter's name, along with the `@`.
pub fn shown(name: &str) -> String {
    match name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.;".contains(&byte)) {
        true => format!("the parameter `{name}`"),
        false => "a parameter".into(),
    }
}
