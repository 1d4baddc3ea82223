//! Parses YAML, and JSON as a subset of it, into a tree in which every value knows its line.

use std::collections::HashMap;

use config::{Map, Value, ValueKind};
use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, StrInput};

use super::Problem;

const MAX_DEPTH: usize = 64;
/// Aliases of aliases multiply, so a few lines could otherwise fill the memory.
const MAX_ALIASED_VALUES: usize = 1_000_000;

/// Which unquoted scalars become numbers.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbers {
    /// Those that print as they were written, so that a secret such as `1.50` or `1e3` loses nothing.
    Exact,
    /// Everything that JSON calls a number.
    All,
}

/// Takes an entry of the top level.
type Sink<'a> = &'a mut dyn FnMut(&str, &Value);

/// `name` is the file or variable that the text came from.
pub fn parse(name: &str, text: &str, numbers: Numbers) -> Result<Value, Problem> {
    parse_with(name, text, numbers, None)
}

/// Hands each entry of the top level to `sink` once it is read, and leaves it blank in the tree.
pub fn parse_entries(name: &str, text: &str, sink: Sink) -> Result<Value, Problem> {
    parse_with(name, text, Numbers::Exact, Some(sink))
}

fn parse_with(name: &str, text: &str, numbers: Numbers, sink: Option<Sink>) -> Result<Value, Problem> {
    let text = if name.ends_with(".json") { &without_comments(text) } else { text };
    let events = Parser::new_from_str(text);
    let sink = sink.map(|sink| sink as Sink);
    let mut tree = Tree { name, text, numbers, events, sink, line: 1, anchors: HashMap::new(), aliased: 0 };
    let mut root = Value::new(None, ValueKind::Nil);
    loop {
        match tree.next()? {
            Event::StreamEnd { .. } => return Ok(root),
            Event::StreamStart { .. } | Event::DocumentStart { .. } | Event::DocumentEnd { .. } => {}
            event => match (tree.value(event, None, 0)?, &root.kind) {
                (value, _) if value.kind == ValueKind::Nil => {}
                (value, ValueKind::Nil) => root = value,
                (second, _) => {
                    let place = second.origin().unwrap_or(name);
                    return Err(Problem::new(place, "a second document starts here. Remove the `---` before it"));
                }
            },
        }
    }
}

struct Tree<'a> {
    name: &'a str,
    text: &'a str,
    numbers: Numbers,
    events: Parser<'a, StrInput<'a>>,
    sink: Option<Sink<'a>>,
    line: usize,
    anchors: HashMap<usize, Value>,
    aliased: usize,
}

impl<'a> Tree<'a> {
    fn next(&mut self) -> Result<Event<'a>, Problem> {
        loop {
            match self.events.next() {
                Some(Ok((Event::Comment { .. }, _))) => {}
                Some(Ok((event, span))) => {
                    self.line = span.start.line();
                    return Ok(event);
                }
                Some(Err(error)) => {
                    self.line = error.marker().line();
                    return Err(self.syntax_problem(&error.info()));
                }
                None => return Err(self.problem("the text ends too early")),
            }
        }
    }

    /// A section or list stands at the line of its key, which is where a reader looks for it.
    fn value(&mut self, event: Event<'a>, key_line: Option<usize>, depth: usize) -> Result<Value, Problem> {
        if depth > MAX_DEPTH {
            return Err(self.problem(format!("values nest more than {MAX_DEPTH} deep")));
        }
        let origin = format!("{}:{}", self.name, key_line.unwrap_or(self.line));
        let (kind, anchor) = match event {
            Event::Scalar { value, style: ScalarStyle::Plain { .. }, anchor_id, tag: None, .. } => {
                self.check_typography(&value)?;
                (scalar(&value, self.numbers), anchor_id)
            }
            Event::Scalar { value, anchor_id, .. } => (ValueKind::String(value.into_owned()), anchor_id),
            Event::SequenceStart { anchor_id, .. } => (self.list(depth)?, anchor_id),
            Event::MappingStart { anchor_id, .. } => (self.section(depth)?, anchor_id),
            Event::Alias { anchor_id, .. } => (self.alias(anchor_id, depth)?, 0),
            _ => return Err(self.problem("expected a value")),
        };
        let value = Value::new(Some(&origin), kind);
        if anchor != 0 {
            self.anchors.insert(anchor, value.clone());
        }
        Ok(value)
    }

    fn list(&mut self, depth: usize) -> Result<ValueKind, Problem> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                Event::SequenceEnd { .. } => return Ok(ValueKind::Array(items)),
                event => items.push(self.value(event, None, depth + 1)?),
            }
        }
    }

    fn section(&mut self, depth: usize) -> Result<ValueKind, Problem> {
        let mut entries = Map::<String, Value>::new();
        let mut merged = Vec::new();
        loop {
            let (key, plain) = match self.next()? {
                Event::MappingEnd { .. } => break,
                Event::Scalar { value, style, .. } => (value.into_owned(), matches!(style, ScalarStyle::Plain { .. })),
                _ => return Err(self.problem("a key must be text. Put it in quotes")),
            };
            if plain {
                self.check_typography(&key)?;
            }
            if let Some(first) = entries.get(&key).and_then(Value::origin) {
                return Err(self.problem(format!("duplicate key {key:?}, first given at {first}. Remove one of them")));
            }
            let line = self.line;
            let event = self.next()?;
            let value = self.value(event, Some(line), depth + 1)?;
            match (plain && key == "<<", value) {
                (true, Value { kind: ValueKind::Array(sections), .. }) => merged.extend(sections),
                (true, section) => merged.push(section),
                (false, value) => self.add(&mut entries, key, value, depth),
            }
        }
        for section in merged {
            let section = section.into_table().map_err(|_| self.problem("`<<` merges sections only"))?;
            for (key, value) in section {
                if !entries.contains_key(&key) {
                    self.add(&mut entries, key, value, depth);
                }
            }
        }
        Ok(ValueKind::Table(entries))
    }

    fn add(&mut self, entries: &mut Map<String, Value>, key: String, mut value: Value, depth: usize) {
        if let Some(sink) = self.sink.as_mut().filter(|_| depth == 0) {
            sink(&key, &value);
            value.kind = ValueKind::Nil;
        }
        entries.insert(key, value);
    }

    fn alias(&mut self, anchor: usize, depth: usize) -> Result<ValueKind, Problem> {
        let value = self.anchors.get(&anchor).ok_or_else(|| self.problem("an alias stands inside its own anchor"))?;
        let (values, height) = measure(value);
        self.aliased += values;
        if self.aliased > MAX_ALIASED_VALUES || depth + height > MAX_DEPTH {
            return Err(self.problem(format!("aliases expand past {MAX_ALIASED_VALUES} values or {MAX_DEPTH} levels")));
        }
        Ok(value.kind.clone())
    }

    /// Text pasted from a word processor or a web page parses, but means something else.
    fn check_typography(&self, unquoted: &str) -> Result<(), Problem> {
        if unquoted.starts_with(['“', '”', '„', '‘', '’']) {
            Err(self.problem("typographic quotes are not quotes here. Use straight ones: \""))
        } else if unquoted.starts_with(is_invisible) || unquoted.ends_with(is_invisible) || hides_syntax(unquoted) {
            Err(self.problem(INVISIBLE_FIX))
        } else {
            Ok(())
        }
    }

    fn syntax_problem(&self, reason: &str) -> Problem {
        let line = self.text.lines().nth(self.line.saturating_sub(1)).unwrap_or_default();
        // A line whose colon does not count reads as the beginning of a text, so the parser fails on the next one.
        let earlier = (1..self.line).zip(self.text.lines());
        let above = earlier.filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#')).last();
        if line.trim_start_matches(' ').starts_with('\t') && !self.name.ends_with(".json") {
            self.problem("a tab indents this line, which YAML does not allow. Indent with spaces")
        } else if line.starts_with("```") {
            self.problem(FENCE_FIX)
        } else if let Some((number, _)) = above.filter(|(_, line)| hides_syntax(line)) {
            Problem::new(format!("{}:{number}", self.name), INVISIBLE_FIX)
        } else if line.contains(is_invisible) {
            self.problem(INVISIBLE_FIX)
        } else {
            self.problem(format!("{reason}. Check the indentation, commas, brackets and quotes here and just above"))
        }
    }

    fn problem(&self, message: impl std::fmt::Display) -> Problem {
        Problem::new(format!("{}:{}", self.name, self.line), message)
    }
}

pub const FENCE_FIX: &str = "this line is a Markdown fence, copied along with the text. Remove both fences";
const INVISIBLE_FIX: &str = "this line has a no-break or zero-width space. Type it again with plain spaces";

fn is_invisible(letter: char) -> bool {
    letter.is_whitespace() && !letter.is_ascii() || ['\u{200B}', '\u{2060}', '\u{FEFF}'].contains(&letter)
}

/// Whether such a space stands where YAML needs a plain one: after a key's `:` or an item's `-`, or before a `#`.
fn hides_syntax(text: &str) -> bool {
    let text = text.trim_ascii_start();
    text.match_indices(is_invisible).any(|(at, space)| {
        let (before, after) = (&text[..at], &text[at + space.len()..]);
        before.ends_with(':') || before == "-" || after.starts_with('#')
    })
}

fn scalar(text: &str, numbers: Numbers) -> ValueKind {
    let number = text.parse::<serde_json::Number>().ok();
    match (text, number) {
        ("" | "~" | "null" | "Null" | "NULL", _) => ValueKind::Nil,
        ("true" | "false", _) => ValueKind::Boolean(text == "true"),
        (_, Some(number)) => match (number.as_i64(), number.as_u64(), number.as_f64()) {
            (Some(signed), ..) => ValueKind::I64(signed),
            (_, Some(unsigned), _) => ValueKind::U64(unsigned),
            (.., Some(float)) if float.to_string() == text => ValueKind::Float(float),
            (.., Some(float)) if numbers == Numbers::All && text.contains(['.', 'e', 'E']) => ValueKind::Float(float),
            _ => ValueKind::String(text.to_owned()),
        },
        _ => ValueKind::String(text.to_owned()),
    }
}

/// How many values a value holds, and how deep they nest.
fn measure(value: &Value) -> (usize, usize) {
    let add = |(values, height): (usize, usize), child| {
        let (more, below) = measure(child);
        (values + more, height.max(below + 1))
    };
    match &value.kind {
        ValueKind::Array(items) => items.iter().fold((1, 0), add),
        ValueKind::Table(entries) => entries.values().fold((1, 0), add),
        ValueKind::String(text) => (1 + text.len() / 64, 0),
        _ => (1, 0),
    }
}

/// Node's `config` package allows `//` and `/* */` in JSON. Line breaks stay, so that line numbers do.
fn without_comments(json: &str) -> String {
    let mut kept = String::with_capacity(json.len());
    let mut characters = json.chars().peekable();
    let mut quote = None;
    while let Some(character) = characters.next() {
        match (quote, character, characters.peek()) {
            (None, '/', Some('/')) => while characters.next_if(|&next| next != '\n').is_some() {},
            (None, '/', Some('*')) => {
                characters.next();
                while let Some(inner) = characters.next() {
                    if inner == '*' && characters.next_if_eq(&'/').is_some() {
                        break;
                    }
                    kept.extend((inner == '\n').then_some(inner));
                }
            }
            (None, '\t', _) => kept.push(' '),
            (Some(_), '\\', _) => kept.extend([Some(character), characters.next()].into_iter().flatten()),
            (None, '"' | '\'', _) => {
                quote = Some(character);
                kept.push(character);
            }
            _ => {
                quote = quote.filter(|&open| open != character);
                kept.push(character);
            }
        }
    }
    kept
}
