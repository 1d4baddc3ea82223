//! Splits an export into rows, each with its line.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::columns::is_header;
use crate::config::FENCE_FIX;

/// How many lines of titles and comments may stand above a CSV header.
pub const MAX_PREAMBLE: usize = 20;

/// In a cell of several lines, these show that it has swallowed other users' rows.
const HASH_STARTS: [&str; 12] =
    ["$2", "$argon2", "$apr1$", "$1$", "$5$", "$6$", "$y$", "$pbkdf2", "$scrypt$", "$bcrypt-", "{SHA", "{SSHA"];

pub type Row = Map<String, Value>;
/// A line, and what is wrong there.
pub type LineFault = (usize, String);
type Take<'a> = dyn FnMut(usize, Result<Row, String>) + 'a;

/// Hands each row to `take`. The error is what makes the rest of the text unreadable.
pub fn read(text: &str, take: &mut Take) -> Result<(), LineFault> {
    let body = without_remarks(text);
    let line = text[..text.len() - body.len()].lines().count() + 1;
    match body.trim_start().as_bytes() {
        _ if text.trim().is_empty() => Ok(()),
        [b'`', b'`', b'`', ..] => Err((line, FENCE_FIX.into())),
        [b'[' | b'{', ..] => Json { rest: body, line }.rows(take),
        _ => csv(text, take),
    }
}

/// The text from its first line that is neither blank nor a comment.
pub fn without_remarks(text: &str) -> &str {
    let is_remark = |line: &&str| line.trim().is_empty() || line.starts_with("//") || line.starts_with('#');
    &text[text.split_inclusive('\n').take_while(is_remark).map(str::len).sum()..]
}

/// What separates the cells, if this line is a CSV header.
pub fn delimiter(line: &str) -> Option<u8> {
    b",;\t|".iter().copied().find(|delimiter| is_header(line.split(char::from(*delimiter))))
}

fn csv(text: &str, take: &mut Take) -> Result<(), LineFault> {
    let mut rest = text;
    for skipped in 0..MAX_PREAMBLE {
        let (first, after) = rest.split_once('\n').unwrap_or((rest, ""));
        if let Some(delimiter) = delimiter(first) {
            return csv_rows(rest, delimiter, skipped, take);
        }
        rest = after;
    }
    let message = "is not JSON, an htpasswd file, Authelia's users or CSV with a header. \
                   A header needs the columns `email` and `passwordHash`";
    Err((1, message.into()))
}

fn csv_rows(text: &str, delimiter: u8, skipped: usize, take: &mut Take) -> Result<(), LineFault> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).flexible(true).from_reader(text.as_bytes());
    let header = reader.headers().map_err(|error| (skipped + 1, error.to_string()))?;
    let names: Vec<String> = header.iter().map(|name| unquote(name).into()).collect();
    let mut seen = std::collections::HashSet::new();
    if let Some(twice) = names.iter().find(|name| !name.is_empty() && !seen.insert(name.to_lowercase())) {
        return Err((skipped + 1, format!("has the column {twice:?} twice. Remove one")));
    }
    for record in reader.records() {
        let record = record.map_err(|error| (skipped + 1, error.to_string()))?;
        // The reader places a record before the blank lines that precede it.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let line = skipped + line + text.get(byte..).unwrap_or("").bytes().take_while(|byte| *byte == b'\n').count();
        let cells: Vec<_> = record.iter().map(unquote).collect();
        if cells.iter().all(|cell| cell.is_empty()) {
            continue;
        }
        let is_astray =
            |(index, cell): (usize, &&str)| !cell.is_empty() && names.get(index).is_none_or(String::is_empty);
        let row = if cells.iter().enumerate().skip(1).any(is_astray) {
            Err("has more cells than the header has names. Put quotes around a cell that holds the separator".into())
        } else if cells.len() < names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1) {
            Err(format!("has {} of the header's {} cells, so it may be cut short", cells.len(), names.len()))
        } else if cells.iter().any(|cell| cell.contains('\n') && HASH_STARTS.iter().any(|start| cell.contains(start))) {
            Err("opens a quote that takes in the rows after it. Close it".into())
        } else {
            let value =
                |cell: &str| if ["", "NULL", "null", "\\N"].contains(&cell) { Value::Null } else { cell.into() };
            let named = names.iter().zip(cells).filter(|(name, _)| !name.is_empty());
            Ok(named.map(|(name, cell)| (name.clone(), value(cell))).collect())
        };
        take(line, row);
    }
    Ok(())
}

/// After a space, the CSV reader takes quotes as text.
fn unquote(cell: &str) -> &str {
    let trimmed = cell.trim();
    let inner = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}

/// Walks the outer layer of JSON, which is all that `serde_json` cannot give lines for.
#[derive(Clone)]
struct Json<'a> {
    rest: &'a str,
    line: usize,
}

impl Json<'_> {
    /// A list, an object that holds one, or one object after another.
    fn rows(&mut self, take: &mut Take) -> Result<(), LineFault> {
        if self.eat('[') {
            self.list(take)?;
            return if self.rest.trim().is_empty() { Ok(()) } else { Err(self.fault("expected the end of the file")) };
        }
        if let Some(mut list) = self.clone().wrapped_list() {
            self.value::<serde::de::IgnoredAny>()?;
            return list.list(take);
        }
        while !self.rest.trim_start().is_empty() {
            self.row(take)?;
        }
        Ok(())
    }

    fn wrapped_list(mut self) -> Option<Self> {
        self.eat('{');
        loop {
            let name: String = self.value().ok()?;
            self.eat(':').then_some(())?;
            if ["users", "accounts", "data", "rows"].contains(&name.to_lowercase().as_str()) && self.eat('[') {
                return Some(self);
            }
            self.value::<serde::de::IgnoredAny>().ok()?;
            self.eat(',').then_some(())?;
        }
    }

    fn list(&mut self, take: &mut Take) -> Result<(), LineFault> {
        while !self.eat(']') {
            self.row(take)?;
            if !self.eat(',') && !self.rest.starts_with(']') {
                return Err(self.fault("expected `,` or `]`"));
            }
        }
        Ok(())
    }

    fn row(&mut self, take: &mut Take) -> Result<(), LineFault> {
        self.skip_space();
        let line = self.line;
        match self.value()? {
            Value::Object(row) => take(line, Ok(row)),
            _ => take(line, Err("expected an object with `email` and `passwordHash`".into())),
        }
        Ok(())
    }

    fn value<T: DeserializeOwned>(&mut self) -> Result<T, LineFault> {
        let mut values = serde_json::Deserializer::from_str(self.rest).into_iter();
        let value = values.next().ok_or_else(|| self.fault("the file ends too early"))?.map_err(|error| {
            let reason = error.to_string();
            let reason = reason.split(" at line ").next().unwrap_or_default();
            (self.line + error.line().saturating_sub(1), format!("is not valid JSON: {reason}"))
        })?;
        self.advance(values.byte_offset());
        Ok(value)
    }

    fn eat(&mut self, sign: char) -> bool {
        self.skip_space();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn skip_space(&mut self) {
        self.advance(self.rest.len() - self.rest.trim_start().len());
    }

    fn advance(&mut self, bytes: usize) {
        let (passed, rest) = self.rest.split_at_checked(bytes).unwrap_or((self.rest, ""));
        (self.line, self.rest) = (self.line + passed.matches('\n').count(), rest);
    }

    fn fault(&self, reason: &str) -> LineFault {
        (self.line, format!("is not valid JSON: {reason}"))
    }
}
