//! The languages on offer, and which of them a user gets.

use std::{collections::BTreeSet, sync::Arc};

use fluent_langneg::{NegotiationStrategy, negotiate_languages};
use http::{HeaderMap, header};
use unic_langid::LanguageIdentifier;

use super::{
    Language,
    built_in::{BUILT_IN, BuiltIn},
    custom,
    language::MessageSource,
};
use crate::config::{Problem, Settings};

/// The most entries of an `Accept-Language` that are read.
const MAX_WISHES: usize = 20;

pub struct Catalog {
    /// What a user gets who asks for nothing that is on offer.
    default: Language,
    /// Empty if `pages.language` sets one for everyone.
    offered: Vec<Language>,
}

impl Catalog {
    /// The source of the English texts, from which a translation starts.
    pub fn english_source() -> &'static str {
        BuiltIn::english().source
    }

    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        Problem::first_or(Self::collect_errors(settings))
    }

    /// Every fault in `pages.language` and `pages.messages`, and a catalog of the rest.
    pub fn collect_errors(settings: &Settings) -> (Self, Vec<Problem>) {
        let (own, mut faults) = custom::read(settings);
        let own: Vec<_> = own.into_iter().map(|(tag, bundle)| (tag, MessageSource::Custom(Arc::new(bundle)))).collect();
        let built_in = BUILT_IN.iter().map(|file| (file.language(), MessageSource::BuiltIn(file)));
        let sources: Vec<_> = own.into_iter().chain(built_in).collect();
        let english = BuiltIn::english().language();
        // A text of `de-AT` is looked for there, then in `de`, and then in English.
        let language = |tag: &LanguageIdentifier| {
            let general = LanguageIdentifier::from_parts(tag.language, None, None, &[]);
            let of = |wanted| sources.iter().filter(move |(own, _)| own == wanted).map(|(_, source)| source.clone());
            Language::new(tag.clone(), [tag, &general, &english].into_iter().flat_map(of).collect())
        };
        let tags: BTreeSet<_> = sources.iter().map(|(tag, _)| tag).collect();
        let mut catalog = Self { default: language(&english), offered: tags.into_iter().map(language).collect() };
        let set = settings.pages.language.trim();
        if !set.eq_ignore_ascii_case("auto") {
            match custom::read_tag(set).and_then(|tag| catalog.best_for(&[tag]).cloned()) {
                Some(default) => catalog = Self { default, offered: Vec::new() },
                None => faults.push(settings.problem("pages.language", catalog.expected_language())),
            }
        }
        (catalog, faults)
    }

    /// The language for the client that sent these headers.
    pub fn language(&self, headers: &HeaderMap) -> &Language {
        let asked = headers.get(header::ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok());
        asked.and_then(|asked| self.best_for(&wishes(asked))).unwrap_or(&self.default)
    }

    /// The language for someone whose browser is not at hand.
    pub fn default_language(&self) -> &Language {
        &self.default
    }

    fn best_for(&self, wishes: &[LanguageIdentifier]) -> Option<&Language> {
        negotiate_languages(wishes, &self.offered, None, NegotiationStrategy::Matching).into_iter().next()
    }

    fn expected_language(&self) -> String {
        let tags: Vec<_> = self.offered.iter().map(|language| language.tag().to_string()).collect();
        format!("must be `auto` or one of {}. `pages.messages` can add a language", tags.join(", "))
    }
}

/// The languages of an `Accept-Language`, the most wanted first. The crate's own reader ignores the weights.
fn wishes(header: &str) -> Vec<LanguageIdentifier> {
    let read = |entry: &str| {
        let mut parts = entry.split(';').map(str::trim);
        let tag = custom::read_tag(parts.next()?)?;
        let weight = parts.find_map(|part| part.strip_prefix("q=").or(part.strip_prefix("Q=")));
        Some((tag, weight.map_or(Some(1.0), |weight| weight.parse::<f32>().ok()).filter(|weight| *weight > 0.0)?))
    };
    let mut wishes: Vec<_> = header.split(',').take(MAX_WISHES).filter_map(read).collect();
    wishes.sort_by(|(_, one), (_, other)| other.total_cmp(one));
    wishes.into_iter().map(|(tag, _)| tag).collect()
}
