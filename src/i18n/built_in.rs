//! The languages that are part of the binary.

use std::sync::OnceLock;

use fluent_bundle::{FluentResource, concurrent::FluentBundle};
use unic_langid::LanguageIdentifier;

pub(super) type Bundle = FluentBundle<FluentResource>;

/// It is parsed when it is first asked for.
pub(super) struct BuiltIn {
    pub tag: &'static str,
    pub source: &'static str,
    bundle: OnceLock<Bundle>,
}

macro_rules! built_in {
    ($tag:literal) => {
        BuiltIn { tag: $tag, source: include_str!(concat!("locales/", $tag, ".ftl")), bundle: OnceLock::new() }
    };
}

/// English comes first, and has every text.
pub(super) static BUILT_IN: [BuiltIn; 6] =
    [built_in!("en"), built_in!("de"), built_in!("fr"), built_in!("es"), built_in!("zh"), built_in!("ja")];

impl BuiltIn {
    pub fn english() -> &'static Self {
        &BUILT_IN[0]
    }

    pub fn language(&self) -> LanguageIdentifier {
        self.tag.parse().unwrap_or_default()
    }

    pub fn bundle(&self) -> &Bundle {
        self.bundle.get_or_init(|| {
            let mut bundle = empty_bundle(self.language());
            // A test holds these files to the syntax.
            bundle
                .add_resource_overriding(FluentResource::try_new(self.source.into()).unwrap_or_else(|(read, _)| read));
            bundle
        })
    }
}

pub(super) fn empty_bundle(language: LanguageIdentifier) -> Bundle {
    let mut bundle = Bundle::new_concurrent(vec![language]);
    // The invisible marks would end up in what people copy from a page, and in the headers of a mail.
    bundle.set_use_isolating(false);
    bundle
}
