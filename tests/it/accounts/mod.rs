//! Accounts from end to end: links, mail, passkeys, the console, applications, the store key and languages.

mod accessibility;
mod apps;
mod console;
mod languages;
mod links;
mod mail;
mod passkeys;
mod store_key;
