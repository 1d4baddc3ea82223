//! One YAML or JSON file.

use std::{cell::OnceCell, path::Path};

use config::{Value, ValueKind};
use serde::de::DeserializeOwned;

use super::{
    Problem,
    collect_errors::collect_errors,
    lenient::{self, Lenient},
    origins::Origins,
    read_text,
    syntax::{self, Numbers},
};

/// A parsed file whose problems name their line.
pub struct Document {
    name: String,
    text: String,
    tree: OnceCell<Value>,
    origins: OnceCell<Origins>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        Self::parse(path.display().to_string(), read_text(path)?)
    }

    /// `name` says where the text came from. One that ends in `.json` may hold JavaScript's comments.
    pub fn parse(name: impl Into<String>, text: impl Into<String>) -> Result<Self, Problem> {
        let name = name.into();
        let text = text.into();
        let tree = syntax::parse(&name, &text, Numbers::Exact)?;
        Ok(Self { name, text, tree: tree.into(), origins: OnceCell::new() })
    }

    /// Only for [`Self::each_entry`], which then also reports a fault in the syntax. The tree of a file takes ten times
    /// its size, and is not built unless there is a problem to place.
    pub(crate) fn read_unparsed(path: &Path) -> Result<Self, Problem> {
        let (name, text) = (path.display().to_string(), read_text(path)?);
        Ok(Self { name, text, tree: OnceCell::new(), origins: OnceCell::new() })
    }

    pub(super) fn tree(&self) -> &Value {
        self.tree.get_or_init(|| syntax::parse(&self.name, &self.text, Numbers::Exact).unwrap_or_default())
    }

    /// Reads values as they were meant: `"6100"` as a number, `7` as text, `admin` as a list of one.
    /// A struct refuses keys that it does not know, unless it has a `#[serde(flatten)]` field to keep them in.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        T::deserialize(Lenient(self.tree()))
            .map_err(|lenient::ValueError { key, message, .. }| self.problem(&key, message))
    }

    /// Reads each entry of the top level on its own, in the order of their names. Where one has bad values, `visit`
    /// gets what is left of it, if anything, and the problems.
    pub fn each_entry<T: DeserializeOwned>(&self, mut visit: impl FnMut(&str, Option<T>, Vec<Problem>)) {
        let problem = |lenient::ValueError { key, message, .. }| self.problem(&key, message);
        let mut entries = Vec::new();
        let mut read = |name: &str, value: &Value| entries.push((name.to_owned(), collect_errors(value)));
        let top_level = syntax::parse_entries(&self.name, &self.text, &mut read);
        if let Err(fault) = top_level.and_then(|top_level| Lenient(&top_level).entries().map(drop).map_err(problem)) {
            return visit("", None, vec![fault]);
        }
        entries.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        for (name, (value, errors)) in entries {
            visit(&name, value, errors.into_iter().map(|error| problem(error.under(&name))).collect());
        }
    }

    /// A problem with the value at `key`, such as `ann.roles[0]`.
    pub fn problem(&self, key: &str, message: impl std::fmt::Display) -> Problem {
        let origins = self.origins.get_or_init(|| {
            let mut origins = Origins::default();
            origins.record(self.tree());
            origins
        });
        origins.problem(key, &self.name, message)
    }

    /// The line of the value that these keys lead to, from the top level down.
    pub(crate) fn line_of(&self, keys: &[&str]) -> Option<usize> {
        let value = keys.iter().try_fold(self.tree(), |value, key| match &value.kind {
            ValueKind::Table(entries) => entries.get(*key),
            _ => None,
        });
        Self::line_in(value?.origin()?)
    }

    /// The line of a place such as `users.yml:7`.
    pub(crate) fn line_in(place: &str) -> Option<usize> {
        place.rsplit_once(':')?.1.parse().ok()
    }

    /// The whole content with its types as written, for rewriting the file. An empty file is `null`.
    pub fn to_json(&self) -> serde_json::Value {
        json(&syntax::parse(&self.name, &self.text, Numbers::All).unwrap_or_else(|_| self.tree().clone()))
    }
}

fn json(value: &Value) -> serde_json::Value {
    match &value.kind {
        ValueKind::Nil => serde_json::Value::Null,
        ValueKind::Boolean(flag) => (*flag).into(),
        ValueKind::I64(number) => (*number).into(),
        ValueKind::U64(number) => (*number).into(),
        ValueKind::Float(number) => (*number).into(),
        ValueKind::Array(items) => items.iter().map(json).collect(),
        ValueKind::Table(entries) => entries.iter().map(|(key, value)| (key.clone(), json(value))).collect(),
        other => other.to_string().into(),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde_json::json;

    use super::*;

    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct User {
        uid: String,
        #[serde(default)]
        roles: Vec<String>,
    }

    fn users(text: &str) -> Result<BTreeMap<String, User>, String> {
        Document::parse("users.yml", text).and_then(|file| file.deserialize()).map_err(|problem| problem.to_string())
    }

    #[test]
    fn scalars_are_read_as_meant_and_lose_no_digit() {
        for uid in ["7", "007", "1.50", "1e3", "true", "123456789012345678901234567890", "0x1F", "-0"] {
            let read = users(&format!("ann: {{uid: {uid}, roles: admin}}")).unwrap();
            assert_eq!(read["ann"], User { uid: uid.into(), roles: vec!["admin".into()] });
        }
    }

    #[test]
    fn anchors_and_merge_keys_work_and_own_keys_win() {
        let read = users("ann: &base {uid: a, roles: [staff]}\nbob:\n  uid: b\n  <<: *base\n").unwrap();
        assert_eq!(read["bob"], User { uid: "b".into(), roles: vec!["staff".into()] });
    }

    #[test]
    fn what_is_ambiguous_is_refused_with_cause_and_line() {
        for (text, place, cause) in [
            ("ann:\n  uid: 1\nann:\n  uid: 2\n", "users.yml:3", "duplicate key"),
            ("```yaml\nann: {uid: 1}\n```\n", "users.yml:1", "Markdown fence"),
            ("ann:\n\tuid: 1\n", "users.yml:2", "tab"),
            ("ann:\n  uid: “a”\n", "users.yml:2", "typographic quotes"),
            ("ann:\n\u{A0}\u{A0}uid: 1\n", "users.yml:2", "no-break"),
            ("ann:\n  uid:\u{A0}1\n\n  # her roles\n  roles: a\n", "users.yml:2", "no-break"),
            ("ann:\n  uid: 1\n  roles:\u{A0}a\nbob:\n  uid: 2\n", "users.yml:3", "no-break"),
            ("ann:\n  uid:\u{3000}1\n", "users.yml:2", "no-break"),
            ("ann:\n  uid: 1\n  roles:\n    -\u{A0}a\n", "users.yml:4", "no-break"),
            ("ann:\n  uid: 1\u{A0}# the first\n", "users.yml:2", "no-break"),
            ("ann:\n  uid: 1\n  roles: a, b\n", "users.yml:3", "[a, b]"),
            ("ann:\n  uid: 1\n  role: a\n", "users.yml:3", "`roles`"),
            ("\nann:\n  roles: a\n", "users.yml:2", "`uid` is missing"),
            ("ann: {uid: 1}\n---\nbob: {uid: 2}\n", "users.yml:3", "second document"),
        ] {
            let message = users(text).unwrap_err();
            assert!(message.starts_with(place) && message.contains(cause), "{text:?} gave {message}");
        }
    }

    #[test]
    fn runaway_nesting_and_aliases_are_refused() {
        assert!(users(&"[".repeat(100_000)).is_err());
        let mut text = String::from("a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n");
        for level in 1..12 {
            text += &format!("a{level}: &a{level} [{}]\n", format!("*a{}, ", level - 1).repeat(10));
        }
        assert!(users(&text).unwrap_err().contains("aliases expand"));
    }

    #[test]
    fn json_keeps_its_types_and_may_have_tabs_and_comments() {
        let text = "{\n\t// a note\n\t\"a\":\"http://x/*\\\"\", /* b */ \"n\": 1.50,\n\t\"s\": \"7\", \"e\": \"\\ud83d\\ude00\\/\",\n}";
        let read = Document::parse("users.json", text).unwrap().to_json();
        assert_eq!(read, json!({"a": "http://x/*\"", "n": 1.5, "s": "7", "e": "😀/"}));
    }
}
