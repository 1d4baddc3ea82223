//! Says in the log what exactly was wrong with something that an external service sent.

use std::fmt::{self, Display};

const MAX_CHARS: usize = 240;
const MAX_QUOTED_ITEMS: usize = 12;

/// An error that code can match on, with the particulars that an operator needs: what was found, and which setting
/// would change the outcome.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Explained<E> {
    pub error: E,
    /// Empty if the error says it all.
    pub detail: String,
}

impl<E> Explained<E> {
    pub fn new(error: impl Into<E>, detail: impl Display) -> Self {
        Self { error: error.into(), detail: detail.to_string() }
    }

    pub fn plain(error: impl Into<E>) -> Self {
        Self::new(error, "")
    }

    pub fn widen<F: From<E>>(self) -> Explained<F> {
        Explained { error: self.error.into(), detail: self.detail }
    }
}

impl<E: Display> Display for Explained<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.detail.as_str() {
            "" => self.error.fmt(formatter),
            detail => write!(formatter, "{}: {detail}", self.error),
        }
    }
}

/// Makes someone else's text fit for a line of the log.
pub fn clean(text: &str) -> String {
    let is_unsafe =
        |letter: char| letter.is_control() || matches!(letter, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let mut letters = text.chars().map(|letter| if is_unsafe(letter) { ' ' } else { letter });
    let kept: String = letters.by_ref().take(MAX_CHARS).collect();
    if letters.next().is_some() { kept + "…" } else { kept }
}

/// [`clean`] text in quotes, where any invisible character that is left shows as its escape.
pub fn quoted(text: &str) -> String {
    format!("{:?}", clean(text))
}

/// The first few of a list, each [`quoted`].
pub fn quoted_list<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let first: Vec<_> = items.by_ref().take(MAX_QUOTED_ITEMS).map(|item| quoted(item.as_ref())).collect();
    match (first.join(", "), items.count()) {
        (first, _) if first.is_empty() => "none".into(),
        (first, 0) => first,
        (first, more) => format!("{first} and {more} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_text_is_one_short_line() {
        assert_eq!(quoted("a\r\nb\u{1b}[0m\u{200B}\""), r#""a  b [0m\u{200b}\"""#);
        assert_eq!(quoted(&"é".repeat(5000)).chars().count(), MAX_CHARS + 3);
        assert!(quoted_list(["a"; 500]).ends_with(r#""a" and 488 more"#));
    }
}
