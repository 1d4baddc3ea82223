//! A translated text on its way into a template.

use std::fmt::{self, Display, Write};

use askama::filters::HtmlSafe;

use crate::i18n::{Argument, Text};

/// Stands in a message for the value that is set off.
const PLACEHOLDER: &str = "\u{FDD0}";

/// It escapes itself, for an element or for an attribute in double quotes. A translation is text too, never markup.
pub(super) struct HtmlText<'a> {
    text: Text<'a>,
    emphasised: Option<String>,
}

impl<'a> HtmlText<'a> {
    pub fn new(text: Text<'a>) -> Self {
        Self { text, emphasised: None }
    }

    pub fn with(self, name: &'static str, value: impl Argument) -> Self {
        Self { text: self.text.with(name, value), ..self }
    }

    /// Sets one value off in bold, with its own direction of writing.
    pub fn strong(self, name: &'static str, value: impl Display) -> Self {
        Self { text: self.text.with(name, PLACEHOLDER), emphasised: Some(value.to_string()) }
    }
}

impl HtmlSafe for HtmlText<'_> {}

impl Display for HtmlText<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let text = self.text.to_string();
        let Some(value) = &self.emphasised else { return escape(&text, out) };
        for (position, part) in text.split(PLACEHOLDER).enumerate() {
            if position > 0 {
                out.write_str("<strong><bdi>")?;
                escape(value, out)?;
                out.write_str("</bdi></strong>")?;
            }
            escape(part, out)?;
        }
        Ok(())
    }
}

fn escape(text: &str, out: &mut fmt::Formatter) -> fmt::Result {
    text.chars().try_for_each(|letter| match letter {
        '&' | '<' | '>' | '"' => write!(out, "&#{};", u32::from(letter)),
        _ => out.write_char(letter),
    })
}
