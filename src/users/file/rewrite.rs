//! Writes changed users back in the style of the file they came from.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Map, Value, ser::PrettyFormatter};

use super::floats::users_to_rewrite;
use crate::config::Document;

type UserMap = Map<String, Value>;

/// `text`, changed to hold `users`, which differ from it in the user at `key`. The result is read back to be sure.
pub fn with_users(name: &str, text: &str, old: &Document, key: &str, users: &UserMap) -> Result<String, &'static str> {
    let is_faithful = |candidate: &String| {
        let read = Document::parse(name, candidate).and_then(|document| users_to_rewrite(&document));
        read.is_ok_and(|read| read == *users)
    };
    let is_yaml = name.ends_with(".yml") || name.ends_with(".yaml") || !is_json(name, text);
    let exact = users_to_rewrite(old).unwrap_or_default();
    let typed = old.to_json();
    if is_yaml && let Some(spliced) = splice(text, key, &exact, users).filter(is_faithful) {
        return Ok(spliced);
    }

    let write = |users: &UserMap| if is_yaml { yaml(users) } else { json(users, text) };
    let marks = |text: &str| ["#", "//", "/*"].map(|mark| text.matches(mark).count());
    if marks(text).into_iter().zip(marks(&write(&exact))).any(|(before, after)| before > after) {
        return Err("has comments that this change would lose. Make it by hand, or remove the comments first");
    }
    // We read `1.50` as text so that a uid loses no digit, but in an extra field it must stay a number.
    let mut retyped = users.clone();
    for (login, entry) in &mut retyped {
        for (field, value) in entry.as_object_mut().into_iter().flatten() {
            let is_text = ["uid", "secret", "displayName", "roles"].contains(&field.as_str());
            if !is_text && exact.get(login).and_then(|old| old.get(field)) == Some(value) {
                *value = typed[login][field].clone();
            }
        }
    }
    if is_faithful(&write(users)) { Ok(write(&retyped)) } else { Err("cannot be rewritten safely. Change it by hand") }
}

fn is_json(name: &str, text: &str) -> bool {
    if text.trim().is_empty() { name.ends_with(".json") } else { text.trim_start().starts_with(['{', '/']) }
}

fn json(users: &UserMap, old: &str) -> String {
    let indent = old.lines().map(indent).find(|indent| !indent.is_empty()).unwrap_or("  ");
    let mut bytes = Vec::new();
    let formatter = PrettyFormatter::with_indent(indent.as_bytes());
    let _ = users.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, formatter));
    String::from_utf8_lossy(&bytes).into_owned() + "\n"
}

fn yaml(users: &UserMap) -> String {
    if users.is_empty() {
        return "{}\n".into();
    }
    users.iter().map(|(login, entry)| yaml_entry(login, entry)).collect()
}

fn yaml_entry(login: &str, entry: &Value) -> String {
    let fields = entry.as_object().into_iter().flatten().map(|(name, value)| yaml_field("  ", name, value));
    format!("{}:\n{}", yaml_key(login), fields.collect::<String>())
}

/// JSON is YAML too, and leaves no doubt about quoting.
fn yaml_field(indent: &str, name: &str, value: &Value) -> String {
    format!("{indent}{}: {value}\n", yaml_key(name))
}

fn yaml_key(key: &str) -> String {
    let is_plain = key.starts_with(char::is_alphabetic)
        && key.chars().all(|character| character.is_alphanumeric() || "@._-".contains(character));
    if is_plain { key.into() } else { Value::from(key).to_string() }
}

/// Touches only the lines of what changed, so that comments, anchors and quoting elsewhere stay as they are.
fn splice(text: &str, key: &str, old: &UserMap, new: &UserMap) -> Option<String> {
    let mut lines: Vec<String> = text.lines().map(|line| format!("{line}\n")).collect();
    let Some(old_entry) = old.get(key) else {
        if old.is_empty() {
            lines.retain(|line| line.trim() != "{}");
        }
        return Some(lines.concat() + &yaml_entry(key, new.get(key)?));
    };
    let Some(new_entry) = new.get(key) else {
        lines.splice(block(&lines, 0..lines.len(), key)?, new.is_empty().then(|| "{}\n".into()));
        return Some(lines.concat());
    };
    let (old_fields, new_fields) = (old_entry.as_object()?, new_entry.as_object()?);
    let added = new_fields.keys().filter(|name| !old_fields.contains_key(*name));
    for name in old_fields.keys().chain(added).filter(|name| old_fields.get(*name) != new_fields.get(*name)) {
        let entry = block(&lines, 0..lines.len(), key)?;
        let fields = entry.start + 1..entry.end;
        match lines[fields.clone()].iter().find(|line| is_content(line)) {
            Some(first) if !lines[entry.start].contains('{') => {
                let line = new_fields.get(name).map(|value| yaml_field(indent(first), name, value));
                let place = block(&lines, fields, name).unwrap_or(entry.end..entry.end);
                replace(&mut lines, place, line);
            }
            _ => {
                replace(&mut lines, entry, Some(yaml_entry(key, new_entry)));
                break;
            }
        }
    }
    Some(lines.concat())
}

/// A comment at the end of the first old line moves to the first new one.
fn replace(lines: &mut Vec<String>, place: Range<usize>, new: Option<String>) {
    let comment = lines[place.clone()].first().and_then(|line| line.rfind(" #").map(|start| line[start..].to_owned()));
    let comment = comment.filter(|comment| comment.matches(['"', '\'']).count() % 2 == 0);
    lines.splice(place, new.map(|new| new.replacen('\n', comment.as_deref().unwrap_or("\n"), 1)));
}

/// The lines of `key` and its value, among the outermost keys of `within`.
fn block(lines: &[String], within: Range<usize>, key: &str) -> Option<Range<usize>> {
    let mut content = within.map(|number| (number, &lines[number])).filter(|(_, line)| is_content(line)).peekable();
    let depth = indent(content.peek()?.1).len();
    let spellings = [key.to_owned(), format!("'{key}'"), Value::from(key).to_string()];
    let is_key = |line: &str| {
        let mut rests = spellings.iter().filter_map(|key| line.trim_start().strip_prefix(key.as_str()));
        indent(line).len() == depth && rests.any(|rest| rest.trim_start().starts_with(':'))
    };
    let (start, _) = content.find(|(_, line)| is_key(line))?;
    // The items of a list, and a closing bracket, may stand as far left as their key.
    let is_inside = |line: &str| indent(line).len() > depth || line.trim_start().starts_with(['-', ']', '}']);
    let last = content.take_while(|(_, line)| is_inside(line)).last().map_or(start, |(number, _)| number);
    Some(start..last + 1)
}

fn is_content(line: &str) -> bool {
    !line.trim().is_empty() && !line.trim_start().starts_with('#') && !line.starts_with("---")
}

fn indent(line: &str) -> &str {
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}
