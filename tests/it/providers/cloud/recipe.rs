//! Reads the recipes from their page.

use serde_json::Value;

use super::mocks::{CLIENT_SECRET, signer};
use crate::{
    harness::Folder,
    manual::markdown::{Block, split},
};

const PAGE: &str = include_str!("../../../../docs/identity-providers.md");

/// The settings under one heading of the page.
pub struct Recipe {
    pub settings: Value,
}

impl Recipe {
    pub fn under(heading: &str) -> Self {
        let is_heading = |line: &str| line.starts_with("##") && line.trim_start_matches('#').trim() == heading;
        let start = PAGE.lines().position(is_heading).unwrap_or_else(|| panic!("the page has no heading {heading}"));
        Self::of(&blocks().find(|block| block.line > start).unwrap())
    }

    /// Sets the value at a path such as `/providers/0/timeout`. A null removes it.
    pub fn with(mut self, path: &str, value: Value) -> Self {
        let (parent, key) = path.rsplit_once('/').unwrap();
        let parent = self.settings.pointer_mut(parent).unwrap().as_object_mut().unwrap();
        match value {
            Value::Null => drop(parent.remove(key).unwrap()),
            value => drop(parent.insert(key.into(), value)),
        }
        self
    }

    pub fn text(&self, path: &str) -> String {
        self.settings.pointer(path).and_then(Value::as_str).unwrap_or_else(|| panic!("no {path}")).into()
    }

    /// Sets an option under the provider's `oidc`.
    pub fn with_oidc(self, key: &str, value: Value) -> Self {
        self.with(&format!("/providers/0/oidc/{key}"), value)
    }

    /// The redirect URI that the page tells its reader to register.
    pub fn redirect_uri(&self) -> String {
        let uri = format!("{}/auth/oidc/{}/callback", self.text("/publicUrl"), self.text("/providers/0/name"));
        assert!(PAGE.contains(&format!("`{uri}`")), "the page does not name {uri}");
        uri
    }

    /// A folder with these settings, and with the files that the page tells its reader to save.
    pub fn folder(&self) -> Folder {
        let folder = Folder::empty();
        folder.write("config/default.yml", self.settings.to_string());
        let provider = &self.settings["providers"][0];
        for file in ["oidc", "github"].iter().filter_map(|kind| provider[kind]["clientSecretFile"].as_str()) {
            folder.write(file, format!("{CLIENT_SECRET}\n"));
        }
        for file in self.issuers().filter_map(|issuer| issuer["jwksFile"].as_str()) {
            folder.write(file, serde_json::json!({"keys": [signer::public_key()]}).to_string());
        }
        folder
    }

    pub fn issuers(&self) -> impl Iterator<Item = &Value> {
        self.settings["issuers"].as_object().into_iter().flat_map(|issuers| issuers.values())
    }

    fn of(block: &Block) -> Self {
        Self { settings: serde_saphyr::from_str(&block.text).unwrap() }
    }
}

fn blocks() -> impl Iterator<Item = Block> {
    split(PAGE).1.into_iter().filter(|block| block.info == "yaml")
}

/// Without `--connect`, `check` opens no connection, so the providers' real addresses can stay.
#[tokio::test]
async fn every_recipe_as_printed_passes_check_without_a_warning() {
    assert_eq!(blocks().count(), 14, "each recipe needs a test against a mock");
    for block in blocks() {
        let folder = Recipe::of(&block).folder();
        folder.write("config/default.yml", &block.text);
        folder.run(&["init", "--yes"]).await.ok();
        let output = folder.run(&["check", "--strict"]).await;
        assert_eq!(output.code, Some(0), "the recipe at line {}: {output:?}", block.line);
    }
}
