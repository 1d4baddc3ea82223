//! A setting that is written has its effect, or draws a warning.
//!
//! [`table`] names every key of the schema, with the conditions under which it does nothing. A test fails for a key
//! that it lacks, so whoever adds a setting has to say when it is idle.

mod admission;
mod conditions;
mod lifetimes;
mod limits;
mod networks;
mod table;

use self::conditions::{Condition, ConditionScope, has_scheme};
use super::{Problem, Settings, key_path::join};

impl Settings {
    /// What was accepted, but has no effect, or less than it says.
    pub fn warnings(&self) -> Vec<Problem> {
        let unknown = self.redis.client.unknown_keys().map(|key| self.problem(&key, "unknown key, ignored"));
        let mut warnings: Vec<_> = unknown.chain(self.idle_settings()).chain(lifetimes::cut_short(self)).collect();
        if (1..3600).contains(&self.audit.keep.secs()) {
            let message = "deletes audit events within the hour. A number alone is seconds, so write days like 90d";
            warnings.push(self.problem("audit.keep", message));
        }
        let overruled =
            "these routes and their rules are not in use, since --upstream replaces them all. Remove the flag";
        warnings.extend(self.overruled_routes.iter().map(|place| Problem::new(place, overruled)));
        warnings.extend(limits::out_of_reach(self));
        warnings.extend(admission::looser_than_it_looks(self));
        warnings.extend(networks::looser_than_they_look(self));
        warnings.extend(self.blank_guards().chain(self.unpinned_targets()));
        warnings.retain(|warning| self.stands(warning));
        warnings
    }

    fn blank_guards(&self) -> impl Iterator<Item = Problem> {
        let pins = self.upstreams.keys().map(|name| format!("upstreams.{name}.tls.fingerprint"));
        let keys = pins.chain(["proxyProtocol", "limits.connectionsPerAddress"].map(String::from));
        let message = "has no value, so it is off. Fill it in, or remove it";
        keys.filter(|key| self.origins.is_blank(key)).map(move |key| self.problem(&key, message))
    }

    fn unpinned_targets(&self) -> impl Iterator<Item = Problem> {
        self.upstreams.iter().filter_map(|(name, upstream)| {
            let with_tls = upstream.targets.iter().filter(|url| has_scheme(url, "https")).count();
            let is_mixed = upstream.tls.fingerprint.is_some() && (1..upstream.targets.len()).contains(&with_tls);
            let message = "does not cover the targets that are not `https`";
            is_mixed.then(|| self.problem(&format!("upstreams.{name}.tls.fingerprint"), message))
        })
    }

    /// One warning for all the keys of one route, upstream or the like that are idle for the same reason.
    fn idle_settings(&self) -> Vec<Problem> {
        let mut groups: Vec<(String, &Condition, Vec<String>)> = Vec::new();
        for (section, names, conditions) in table::KEYS.iter().filter(|(.., conditions)| !conditions.is_empty()) {
            for (item, section, scope) in self.instances_of(section) {
                for key in names.split(' ').map(|name| join(&section, name)) {
                    let applies = |condition: &&Condition| {
                        (condition.even_if_off || !self.is_written_as_off(&key))
                            && condition.depends_on.iter().all(|other| self.was_read(other))
                            && (item.is_empty() || self.was_read(&item))
                            && (condition.holds)(&scope)
                    };
                    let Some(condition) = conditions.iter().filter(|_| self.is_written(&key)).find(applies) else {
                        continue;
                    };
                    match groups.iter_mut().rfind(|group| group.0 == item && group.1.reason == condition.reason) {
                        Some((.., keys)) => keys.push(key),
                        None => groups.push((item.clone(), condition, vec![key])),
                    }
                }
            }
        }
        let warning = |(_, condition, keys): (_, &Condition, Vec<String>)| {
            let (first, others) = keys.split_first()?;
            let others =
                if others.is_empty() { String::new() } else { format!(". The same goes for {}", others.join(", ")) };
            Some(self.problem(first, format!("has no effect, since {}{others}", condition.reason)))
        };
        groups.into_iter().filter_map(warning).collect()
    }

    /// For `routes[].cors`, each route's key, the key of its `cors`, and what conditions need to know of it.
    fn instances_of(&self, section: &str) -> Vec<(String, String, ConditionScope<'_>)> {
        let whole = ConditionScope::of(self);
        let Some((list, rest)) = section.split_once("[]").or_else(|| section.split_once(".*")) else {
            return vec![(String::new(), section.into(), whole)];
        };
        let at = |index| format!("{list}[{index}]");
        let named = |name| format!("{list}.{name}");
        let items: Vec<_> = match list {
            "routes" => (0..).zip(&self.routes).map(|(index, route)| (at(index), whole.with_route(route))).collect(),
            "providers" => {
                (0..).zip(&self.providers).map(|(index, one)| (at(index), whole.with_provider(one))).collect()
            }
            "upstreams" => self.upstreams.keys().map(|name| (named(name), whole.with_name(name))).collect(),
            "issuers" => self.issuers.keys().map(|name| (named(name), whole.with_name(name))).collect(),
            _ => Vec::new(),
        };
        items.into_iter().map(|(item, scope)| (item.clone(), item + rest, scope)).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::Value;

    use super::{join, table::KEYS};
    use crate::config::json_schema;

    /// Adds the keys below `key`. Lists of sections get `[]`, and sections by name `.*`.
    fn collect(key: &str, schema: &Value, root: &Value, keys: &mut BTreeSet<String>) -> bool {
        if let Some(reference) = schema["$ref"].as_str() {
            return collect(key, root.pointer(&reference[1..]).unwrap(), root, keys);
        }
        for (name, inner) in schema["properties"].as_object().into_iter().flatten() {
            if !collect(&join(key, name), inner, root, keys) {
                keys.insert(join(key, name));
            }
        }
        let mut choices = ["anyOf", "allOf"].into_iter().filter_map(|word| schema[word].as_array()).flatten();
        schema["properties"].is_object()
            || schema["items"].is_object() && collect(&format!("{key}[]"), &schema["items"], root, keys)
            || schema["additionalProperties"].is_object()
                && collect(&format!("{key}.*"), &schema["additionalProperties"], root, keys)
            || choices.any(|choice| collect(key, choice, root, keys))
    }

    #[test]
    fn the_table_says_of_every_key_in_the_schema_when_it_has_no_effect() {
        let (schema, mut keys) = (json_schema(), BTreeSet::new());
        collect("", &schema, &schema, &mut keys);
        keys.remove("$schema");
        let rows = KEYS.iter().flat_map(|(section, names, _)| names.split(' ').map(|name| join(section, name)));
        let mut stale = Vec::new();
        for row in rows {
            // A row may stand for a section whose keys the operator names, such as `auth.fields`.
            let before = keys.len();
            keys.retain(|key| *key != row && !(row == "auth.fields" && key.starts_with("auth.fields.*")));
            stale.extend((keys.len() == before).then_some(row));
        }
        assert!(keys.is_empty(), "add these to src/config/effects/table.rs: {keys:?}");
        assert!(stale.is_empty(), "these are not in the schema, or are in the table twice: {stale:?}");
    }
}
