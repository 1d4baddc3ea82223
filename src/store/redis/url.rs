//! Finds the parameters of Redis's URLs that the driver drops, and with them a demand for TLS.

use crate::{
    config::{Problem, Settings, StoreKind, read_redis_url},
    store::url_parameters::{is_about_tls, shown},
};

/// A parameter that the driver does not read.
struct Dropped {
    key: String,
    name: String,
    /// It asks for TLS, and the connection has none.
    leaves_plain_text: bool,
}

/// A problem for each parameter that asks for TLS on a connection that has none.
pub fn faults(settings: &Settings) -> Vec<Problem> {
    let problem = |Dropped { key, name, .. }| {
        let message = format!(
            "{} looks like a TLS setting, and would be ignored. For TLS, begin the URL with rediss://",
            shown(&name)
        );
        settings.problem(&key, message)
    };
    dropped(settings).into_iter().filter(|dropped| dropped.leaves_plain_text).map(problem).collect()
}

pub fn warnings(settings: &Settings) -> Vec<Problem> {
    let is_used = settings.uses_store(StoreKind::Redis);
    let ignored = dropped(settings).into_iter().filter(|dropped| is_used && !dropped.leaves_plain_text);
    ignored
        .map(|Dropped { key, name, .. }| settings.problem(&key, format!("{} is unknown, and ignored", shown(&name))))
        .collect()
}

fn dropped(settings: &Settings) -> Vec<Dropped> {
    let redis = &settings.redis;
    let mut urls = Vec::from_iter(redis.client.url.iter().map(|url| ("redis.client.url".to_owned(), url)));
    for (key, nodes) in [("redis.sentinel.nodes", &redis.sentinel.nodes), ("redis.cluster.nodes", &redis.cluster.nodes)]
    {
        urls.extend(settings.numbered(key, nodes));
    }
    let mut dropped = Vec::new();
    for (key, url) in urls.into_iter().filter_map(|(key, text)| Some((key, read_redis_url(text)?))) {
        let is_socket = url.scheme().ends_with("unix");
        let is_plain =
            !is_socket && !matches!(url.scheme(), "rediss" | "valkeys") && redis.client.socket.tls != Some(true);
        let is_read = |name: &str| name == "protocol" || is_socket && ["db", "user", "pass"].contains(&name);
        for (name, value) in url.query_pairs().filter(|(name, _)| !is_read(name)) {
            let is_off = ["false", "0", "no", "none", "off", "disable"].contains(&value.to_lowercase().as_str());
            let leaves_plain_text = is_plain && !is_off && is_about_tls(&name, &value);
            dropped.push(Dropped { key: key.clone(), name: name.into(), leaves_plain_text });
        }
    }
    dropped
}
