//! Finds the layers of settings and merges them, later ones over earlier ones.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use config::{Config, ConfigError, Map, Source, Value, ValueKind};

use super::{Document, Part, Problem, Settings, collect_errors::collect_errors, origins::Origins, validation};

/// In the order of Node's `config` package, where a name exists with several of them.
const EXTENSIONS: [&str; 3] = ["json", "yaml", "yml"];
/// That package reads these too, so a folder that is taken over may have them.
const UNREAD_EXTENSIONS: [&str; 9] = ["js", "cjs", "mjs", "ts", "json5", "jsonc", "hjson", "toml", "properties"];
const VARIABLE_MAP: &str = "custom-environment-variables";
const VARIABLE_PREFIX: &str = "DOORKEEPER__";
const DEFAULT_FOLDER: &str = "config";

/// Everything that settings are read from. Loading it again is a reload.
#[derive(Clone, Default)]
pub struct Sources {
    path: Option<PathBuf>,
    variables: BTreeMap<String, String>,
    flags: Vec<Value>,
    defaults: Vec<Value>,
}

impl Sources {
    /// `path` is a folder of layers or one file. Without it, `config` is read if it exists.
    pub fn new(path: Option<PathBuf>, variables: impl IntoIterator<Item = (String, String)>) -> Self {
        // An empty variable counts as unset: that is what a template leaves when it has no value.
        let variables = variables.into_iter().filter(|(_, value)| !value.is_empty()).collect();
        Self { path, variables, flags: Vec::new(), defaults: Vec::new() }
    }

    /// Sets `key`, such as `ops.port`, from a flag, over every other layer.
    pub fn set(&mut self, flag: &str, key: &str, value: &serde_json::Value) -> Result<(), Problem> {
        let value = relabel(Document::parse(flag, value.to_string())?.tree().clone(), flag);
        self.flags.push(nest(key.split('.').map(str::to_owned), value));
        Ok(())
    }

    /// Adds settings that a flag implies, under every other layer.
    pub(crate) fn set_defaults(&mut self, flag: &str, settings: &serde_json::Value) -> Result<(), Problem> {
        self.defaults.push(relabel(Document::parse(flag, settings.to_string())?.tree().clone(), flag));
        Ok(())
    }

    pub fn load(&self) -> Result<Settings, Problem> {
        Problem::first_or(self.collect_errors())
    }

    /// Loads the settings. A fault in the routes, or in what reloads with them, is returned beside them.
    pub(crate) fn load_but_for_routes(&self) -> Result<(Settings, Option<Problem>), Problem> {
        let (settings, mut problems) = self.collect_errors();
        let schema = if problems.is_empty() { serde_json::Value::Null } else { super::json_schema() };
        // A setting that slipped into the routes by its indentation is missing elsewhere.
        let has_slipped = |key: &str| key.split('.').skip(1).any(|name| schema["properties"].get(name).is_some());
        let is_in_routes = |key: &str| Part::Routes.has(key) && !has_slipped(key);
        match problems.iter().position(|problem| !problem.key.as_deref().is_some_and(is_in_routes)) {
            Some(position) => Err(problems.swap_remove(position)),
            None => Ok((settings, problems.into_iter().next())),
        }
    }

    /// For a command that needs no routes. A typo in one must not keep an operator from ending someone's access.
    pub(crate) fn load_for_command(&self) -> Result<Settings, Problem> {
        self.load_but_for_routes().map(|(settings, _)| settings)
    }

    /// The released name of [`Sources::collect_errors`].
    pub fn survey(&self) -> (Settings, Vec<Problem>) {
        self.collect_errors()
    }

    /// Every problem, and the settings as far as they could be read. See [`Settings::was_read`].
    pub fn collect_errors(&self) -> (Settings, Vec<Problem>) {
        let mut origins = Origins::default();
        let mut builder = Config::builder();
        let mut problems = Vec::new();
        let mut overruled_routes = None;
        for layer in self.layers() {
            match layer {
                Ok(layer) => {
                    if is_upstream_flag(&layer) {
                        overruled_routes = origins.place_within("routes", |key| !key.contains(".upstream"));
                    }
                    origins.record(&layer);
                    builder = builder.add_source(Layer(layer));
                }
                Err(problem) => problems.push(problem),
            }
        }
        let merged = builder.build().and_then(|merged| merged.collect());
        let merged = merged.map_err(|error| problems.push(Problem::new("settings", error)));
        let tree = merged.ok().and_then(|mut merged| merged.swap_remove(Layer::ROOT)).unwrap_or_default();
        let (settings, errors) = collect_errors::<Settings>(&tree);
        let mut unread = Vec::from_iter((settings.is_none() || !problems.is_empty()).then(String::new));
        for error in errors {
            problems.push(origins.problem(&error.key, "settings", error.message));
            unread.push(error.meant.unwrap_or(error.key));
        }
        let settings = Settings { overruled_routes, ..settings.unwrap_or_default().with_history(origins, unread) };
        problems.extend(validation::faults(&settings).into_iter().filter(|fault| settings.stands(fault)));
        (settings, problems)
    }

    /// The folder of layers or the one file, whether or not it exists.
    pub fn path(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new(DEFAULT_FOLDER))
    }

    /// Every file that would be read if it existed.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = self.layer_files();
        files.extend(self.named(VARIABLE_MAP));
        files
    }

    fn layers(&self) -> Vec<Result<Value, Problem>> {
        if let Some(path) = self.path.as_ref().filter(|path| !path.exists()) {
            let message = "does not exist. Give --config a folder of settings, or one file";
            return vec![Err(Problem::new(path.display(), message))];
        }
        let read = |file: PathBuf| top_level(Document::read(&file)?);
        let mut layers: Vec<_> = self.unread_layers().into_iter().map(Err).collect();
        layers.extend(self.defaults.iter().cloned().map(Ok));
        layers.extend(present(self.layer_files()).filter_map(|file| read(file).transpose()));
        if let Some(json) = self.variables.get("NODE_CONFIG") {
            layers.extend(Document::parse("NODE_CONFIG", json).and_then(top_level).transpose());
        }
        if let Some(passphrase) = self.variables.get("DOORKEEPER_KEY_PASSPHRASE") {
            let value = Value::new(Some(&"DOORKEEPER_KEY_PASSPHRASE".to_owned()), passphrase.as_str());
            layers.push(Ok(nest(["keyFile", "passphrase"].map(str::to_owned).into_iter(), value)));
        }
        for file in present(self.named(VARIABLE_MAP)) {
            layers.extend(read(file).and_then(|names| names.map_or(Ok(None), |names| self.mapped(&names))).transpose());
        }
        for (name, text) in &self.variables {
            if let Some(key) = name.strip_prefix(VARIABLE_PREFIX) {
                layers.push(Ok(nest(key.split("__").map(camel_case), variable(name, text))));
            }
        }
        layers.extend(self.flags.iter().cloned().map(Ok));
        layers
    }

    /// A problem for each layer in a format that we do not read. Skipping it would drop the operator's settings.
    fn unread_layers(&self) -> Vec<Problem> {
        let files = if self.folder().is_some() { self.files() } else { Vec::new() };
        let absent = files.chunks(EXTENSIONS.len()).filter(|layer| !layer.iter().any(|file| file.exists()));
        let others = absent.flat_map(|layer| UNREAD_EXTENSIONS.map(|extension| layer[0].with_extension(extension)));
        let problem = |file: PathBuf| {
            let fix = format!("settings are YAML or JSON. Write these as {}", file.with_extension("yml").display());
            Problem::new(file.display(), fix)
        };
        others.filter(|file| file.exists()).map(problem).collect()
    }

    fn layer_files(&self) -> Vec<PathBuf> {
        if self.folder().is_none() {
            return self.path.iter().cloned().collect();
        }
        let environment = ["DOORKEEPER_ENV", "NODE_ENV"].iter().find_map(|name| self.variables.get(*name));
        let environment = environment.map_or("development", String::as_str);
        let names = ["default", environment, "local", &format!("local-{environment}")];
        names.iter().flat_map(|name| self.named(name)).collect()
    }

    fn folder(&self) -> Option<&Path> {
        self.path.as_deref().map_or(Some(Path::new(DEFAULT_FOLDER)), |path| path.is_dir().then_some(path))
    }

    fn named(&self, name: &str) -> Vec<PathBuf> {
        let in_folder = |folder: &Path| EXTENSIONS.map(|extension| folder.join(format!("{name}.{extension}")));
        self.folder().into_iter().flat_map(in_folder).collect()
    }

    /// Replaces each variable's name with its value, and drops the keys whose variable is unset.
    fn mapped(&self, names: &Value) -> Result<Option<Value>, Problem> {
        let (name, parsed) = match &names.kind {
            ValueKind::String(name) => (name.clone(), false),
            ValueKind::Table(entries) => match entries.get("__name") {
                Some(name) => (name.to_string(), entries.contains_key("__format")),
                None => {
                    let mut section = Map::new();
                    for (key, names) in entries {
                        section.extend(self.mapped(names)?.map(|value| (key.clone(), value)));
                    }
                    return Ok((!section.is_empty()).then(|| Value::new(None, section)));
                }
            },
            ValueKind::Nil => return Ok(None),
            _ => return Err(Problem::new(names.origin().unwrap_or(VARIABLE_MAP), "expected the name of a variable")),
        };
        Ok(match self.variables.get(&name) {
            Some(text) if parsed => Some(relabel(Document::parse(&name, text)?.tree().clone(), &name)),
            Some(text) => Some(Value::new(Some(&name), text.as_str())),
            None => None,
        })
    }
}

/// A broken link counts as present: passing over it would silently drop a layer.
fn present(files: Vec<PathBuf>) -> impl Iterator<Item = PathBuf> {
    files.into_iter().filter(|file| !file.symlink_metadata().is_err_and(|e| e.kind() == std::io::ErrorKind::NotFound))
}

fn is_upstream_flag(layer: &Value) -> bool {
    let ValueKind::Table(entries) = &layer.kind else { return false };
    entries.get("routes").is_some_and(|routes| routes.origin() == Some("--upstream"))
}

fn top_level(document: Document) -> Result<Option<Value>, Problem> {
    let mut tree = document.tree().clone();
    match &mut tree.kind {
        ValueKind::Nil => return Ok(None),
        ValueKind::Table(entries) => {
            // `x-` keys are a home for anchors, and `$schema` is for editors.
            entries.retain(|key, _| !key.starts_with("x-") && key != "$schema");
            // Early versions of Node doorkeeper kept this key at the top.
            let has_own =
                |users: &Value| users.clone().into_table().is_ok_and(|users| users.contains_key("staticUsersFile"));
            if !entries.get("users").is_some_and(has_own)
                && let Some(file) = entries.shift_remove("staticUsersFile")
            {
                let users = entries.entry("users".to_owned()).or_insert_with(|| Map::<String, Value>::new().into());
                if let ValueKind::Table(users) = &mut users.kind {
                    users.insert("staticUsersFile".to_owned(), file);
                }
            }
        }
        _ => return Err(document.problem("", "expected `key: value` lines, with a space after each colon")),
    }
    Ok(Some(tree))
}

/// A variable is text, so that the secret `007` stays `007`. Only a well-formed `[list]` or `{section}` is parsed.
fn variable(name: &str, text: &str) -> Value {
    let is_secret = ["SECRET", "PASSWORD", "PASSPHRASE"].iter().any(|ending| name.ends_with(ending));
    let parsed = (text.starts_with(['[', '{']) && !is_secret).then(|| Document::parse(name, text).ok()).flatten();
    relabel(parsed.map_or_else(|| text.into(), |document| document.tree().clone()), name)
}

/// Gives every value in the tree this origin, since a variable or a flag has no line numbers.
fn relabel(value: Value, origin: &str) -> Value {
    let kind = match value.kind {
        ValueKind::Array(items) => ValueKind::Array(items.into_iter().map(|item| relabel(item, origin)).collect()),
        ValueKind::Table(entries) => {
            ValueKind::Table(entries.into_iter().map(|(key, value)| (key, relabel(value, origin))).collect())
        }
        scalar => scalar,
    };
    Value::new(Some(&origin.to_owned()), kind)
}

fn nest(keys: impl Iterator<Item = String>, value: Value) -> Value {
    let origin = value.origin().map(str::to_owned);
    let keys: Vec<String> = keys.collect();
    keys.into_iter().rfold(value, |inner, key| Value::new(origin.as_ref(), Map::from([(key, inner)])))
}

fn camel_case(shouted: &str) -> String {
    let mut camel = String::new();
    for word in shouted.to_lowercase().split('_') {
        let mut letters = word.chars();
        if !camel.is_empty() {
            camel.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        }
        camel.extend(letters);
    }
    camel
}

#[derive(Clone, Debug)]
struct Layer(Value);

impl Layer {
    /// `config` reads top-level keys as paths. Below one fixed root, a key is only ever a key.
    const ROOT: &str = "settings";
}

impl Source for Layer {
    fn clone_into_box(&self) -> Box<dyn Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<Map<String, Value>, ConfigError> {
        Ok(Map::from([(Self::ROOT.to_owned(), self.0.clone())]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sources(files: &[(&str, &str)], variables: &[(&str, &str)]) -> (tempfile::TempDir, Sources) {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let variables = variables.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        let sources = Sources::new(Some(folder.path().to_owned()), variables);
        (folder, sources)
    }

    #[test]
    fn each_layer_wins_over_those_before_it() {
        let files = [
            ("default.yml", "port: 1"),
            ("test.json", r#"{"port": 2}"#),
            ("local.yaml", "port: 3"),
            ("local-test.yml", "port: 4"),
        ];
        let variables = [("NODE_CONFIG", r#"{"port": 5}"#), ("MAPPED", "6"), ("DOORKEEPER__PORT", "7")];
        for port in 1..=8 {
            let mut files = files[..port.min(4)].to_vec();
            files.push(("custom-environment-variables.yml", "port: MAPPED"));
            let mut variables = variables[..port.saturating_sub(4).min(3)].to_vec();
            variables.extend([("DOORKEEPER_ENV", "test"), ("NODE_ENV", "other")]);
            let (_folder, mut sources) = sources(&files, &variables);
            if port == 8 {
                sources.set("--port", "port", &8.into()).unwrap();
            }
            assert_eq!(usize::from(sources.load().unwrap().port), port);
        }
    }

    #[test]
    fn a_layer_in_another_format_is_refused_until_it_is_there_as_yaml_or_json() {
        let (folder, sources) = sources(&[("default.yml", "port: 1"), ("local.js", ""), ("production.js", "")], &[]);
        let message = sources.load().unwrap_err().to_string();
        assert!(message.contains("local.js: settings are YAML or JSON") && message.ends_with("local.yml"), "{message}");
        std::fs::write(folder.path().join("local.yml"), "port: 2").unwrap();
        assert_eq!(sources.load().unwrap().port, 2);
    }

    #[test]
    fn sections_merge_and_a_list_replaces_a_list() {
        let (_folder, sources) = sources(
            &[
                ("default.yml", "jwt: {iss: a, audience: b}\ntrustedProxies: [10.0.0.0/8, 10.0.0.1]"),
                ("development.yml", "jwt: {iss: c}\ntrustedProxies: ['::1']"),
            ],
            &[],
        );
        let settings = sources.load().unwrap();
        assert_eq!((settings.jwt.iss.as_str(), settings.jwt.audience.as_deref()), ("c", Some("b")));
        assert_eq!(settings.trusted_proxies.len(), 1);
    }

    #[test]
    fn variables_reach_nested_keys_and_keep_their_text() {
        let (_folder, sources) = sources(
            &[],
            &[
                ("DOORKEEPER__TOKEN__LOGIN__LAST_LOGIN_EXPIRE", "2 days"),
                ("DOORKEEPER__KEY_FILE__PASSPHRASE", "007"),
                ("DOORKEEPER__REDIS__CLIENT__PASSWORD", "[a]"),
                ("DOORKEEPER__TRUSTED_PROXIES", "[10.0.0.0/8, 10.0.0.1]"),
            ],
        );
        let settings = sources.load().unwrap();
        assert_eq!(settings.token.login.last_login_expire.secs(), 172_800);
        assert_eq!(settings.key_file.passphrase.unwrap().expose(), "007");
        assert_eq!(settings.redis.client.password.unwrap().expose(), "[a]");
        assert_eq!(settings.trusted_proxies.len(), 2);
    }

    #[test]
    fn an_unknown_key_names_its_place_and_the_nearest_known_one() {
        let (_folder, from_file) =
            sources(&[("default.yml", "port: 1\nrutes:\n  - path: /"), ("local.yml", "port: 2")], &[]);
        let message = from_file.load().unwrap_err().to_string();
        assert!(message.ends_with("default.yml:2: rutes: unknown key. The nearest known one is `routes`"), "{message}");

        let (_folder, from_variable) = sources(&[], &[("DOORKEEPER__JWT__ISSUER", "x")]);
        let message = from_variable.load().unwrap_err().to_string();
        assert_eq!(message, "DOORKEEPER__JWT__ISSUER: jwt.issuer: unknown key. The nearest known one is `iss`");
    }

    #[test]
    fn an_unknown_key_of_the_redis_client_is_only_a_warning() {
        let text = "redis:\n  client:\n    legacyMode: true\n    socket: {port: '7', keepAlive: 5}";
        let (_folder, sources) = sources(&[("default.yml", text)], &[]);
        let warnings: Vec<String> = sources.load().unwrap().warnings().iter().map(Problem::to_string).collect();
        assert!(warnings[0].contains("default.yml:3: redis.client.legacyMode"), "{warnings:?}");
        assert!(warnings[1].contains("default.yml:4: redis.client.socket.keepAlive"), "{warnings:?}");
    }
}
