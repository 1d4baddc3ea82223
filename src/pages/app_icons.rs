//! The icons that routes give their applications.

use std::{collections::HashMap, path::Path};

use super::image;
use crate::config::{Problem, Settings};

/// An emoji can take this many characters.
const MAX_SYMBOL_CHARS: usize = 8;

/// The icons, by the index of their route.
pub(super) struct AppIcons(HashMap<usize, AppIcon>);

#[derive(Clone)]
pub(super) enum AppIcon {
    /// Its URL, which for a file is a `data:` URL.
    Image(String),
    Symbol(String),
}

impl AppIcons {
    pub fn collect_errors(settings: &Settings) -> (Self, Vec<Problem>) {
        let (mut icons, mut faults) = (HashMap::new(), Vec::new());
        for (index, route) in settings.routes.iter().enumerate() {
            let icon = route.app.as_ref().and_then(|app| app.icon.as_deref()).map(str::trim);
            match icon.filter(|icon| !icon.is_empty()).map(AppIcon::new) {
                Some(Ok(icon)) => drop(icons.insert(index, icon)),
                Some(Err(message)) => faults.push(settings.problem(&format!("routes[{index}].app.icon"), message)),
                None => {}
            }
        }
        (Self(icons), faults)
    }

    pub fn of_route(&self, index: usize) -> Option<&AppIcon> {
        self.0.get(&index)
    }
}

impl AppIcon {
    fn new(text: &str) -> Result<Self, String> {
        let is_file = Path::new(text).is_file();
        if !is_file && (text.starts_with("https://") || text.starts_with("http://") || text.starts_with('/')) {
            return Ok(Self::Image(text.into()));
        }
        let is_short = text.chars().count() <= if text.is_ascii() { 3 } else { MAX_SYMBOL_CHARS };
        if !is_file && is_short && !text.contains(['.', '/']) {
            return Ok(Self::Symbol(text.into()));
        }
        let bytes = image::read(text.as_ref())
            .map_err(|fault| format!("is neither an emoji nor a URL, and the file {fault}"))?;
        image::data_url(&bytes).map(Self::Image)
    }
}
