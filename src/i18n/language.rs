//! One language, and a text in it.

use std::{fmt, sync::Arc};

use fluent_bundle::FluentArgs;
use unic_langid::{CharacterDirection, LanguageIdentifier};

use super::built_in::{BuiltIn, Bundle};

#[derive(Clone)]
pub struct Language {
    tag: LanguageIdentifier,
    /// In the order in which a text is looked for.
    sources: Arc<[MessageSource]>,
}

#[derive(Clone)]
pub(super) enum MessageSource {
    BuiltIn(&'static BuiltIn),
    Custom(Arc<Bundle>),
}

/// A message and its variables. It displays as plain text.
#[derive(Clone)]
pub struct Text<'a> {
    language: &'a Language,
    id: String,
    variables: Vec<(&'static str, Variable)>,
}

#[derive(Clone)]
pub enum Variable {
    Text(String),
    /// It chooses among the plural forms.
    Number(u64),
}

/// What can stand for a variable of a message.
pub trait Argument {
    fn variable(&self) -> Variable;
}

impl Language {
    pub(super) fn new(tag: LanguageIdentifier, sources: Vec<MessageSource>) -> Self {
        Self { tag, sources: sources.into() }
    }

    pub fn tag(&self) -> &LanguageIdentifier {
        &self.tag
    }

    /// The value of HTML's `dir`.
    pub fn direction(&self) -> &'static str {
        if self.tag.character_direction() == CharacterDirection::RTL { "rtl" } else { "ltr" }
    }

    pub fn text(&self, id: &str) -> Text<'_> {
        Text { language: self, id: id.into(), variables: Vec::new() }
    }

    pub fn has(&self, id: &str) -> bool {
        self.bundles().any(|bundle| bundle.has_message(id))
    }

    fn bundles(&self) -> impl Iterator<Item = &Bundle> {
        self.sources.iter().map(|source| match source {
            MessageSource::BuiltIn(file) => file.bundle(),
            MessageSource::Custom(bundle) => bundle,
        })
    }
}

impl AsRef<LanguageIdentifier> for Language {
    fn as_ref(&self) -> &LanguageIdentifier {
        &self.tag
    }
}

impl PartialEq for Language {
    fn eq(&self, other: &Self) -> bool {
        self.tag == other.tag
    }
}

impl Text<'_> {
    pub fn with(mut self, name: &'static str, value: impl Argument) -> Self {
        self.variables.push((name, value.variable()));
        self
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut variables = FluentArgs::new();
        for (name, variable) in &self.variables {
            match variable {
                Variable::Text(text) => variables.set(*name, text.as_str()),
                Variable::Number(number) => variables.set(*name, *number),
            }
        }
        let formatted = self.language.bundles().find_map(|bundle| {
            let mut errors = Vec::new();
            let text = bundle.format_pattern(bundle.get_message(&self.id)?.value()?, Some(&variables), &mut errors);
            errors.is_empty().then_some(text)
        });
        debug_assert!(formatted.is_some(), "the message {} is missing, or lacks a variable", self.id);
        out.write_str(formatted.as_deref().unwrap_or(&self.id))
    }
}

macro_rules! text_arguments {
    ($($kind:ty),*) => {
        $(impl Argument for $kind {
            fn variable(&self) -> Variable {
                Variable::Text(self.to_string())
            }
        })*
    };
}

text_arguments!(str, String, Box<str>, Text<'_>);

impl Argument for u64 {
    fn variable(&self) -> Variable {
        Variable::Number(*self)
    }
}

impl Argument for usize {
    fn variable(&self) -> Variable {
        Variable::Number(*self as u64)
    }
}

impl<T: Argument + ?Sized> Argument for &T {
    fn variable(&self) -> Variable {
        (**self).variable()
    }
}
