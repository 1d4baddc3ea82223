//! Calls GitHub's REST API with a user's token, and reads its paged lists to their end.

use http::{StatusCode, header::LINK};
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::Url;

use crate::users::{
    Unavailable,
    external::{
        client::{ExternalClient, ExternalResponse},
        explained::quoted,
    },
};

const ACCEPT: &str = "application/vnd.github+json";
const PAGE_SIZE: &str = "100";
const MAX_PAGES: usize = 50;

pub struct GitHubApi<'a> {
    client: &'a ExternalClient,
    root: &'a Url,
    token: &'a str,
}

impl<'a> GitHubApi<'a> {
    pub fn new(client: &'a ExternalClient, root: &'a Url, token: &'a str) -> Self {
        Self { client, root, token }
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T, Unavailable> {
        self.read(path, &self.call(&below(self.root, path)).await?)
    }

    /// A list that is cut short could leave out the team that counts, so it is an error.
    pub async fn list<T: DeserializeOwned>(&self, path: &str) -> Result<Vec<T>, Unavailable> {
        let first = self.call(&self.page(path, 1)).await?;
        self.list_from(path, first).await
    }

    /// Like [`Self::list`]. `None` if the token is not entitled to the list.
    pub async fn list_if_entitled<T: DeserializeOwned>(&self, path: &str) -> Result<Option<Vec<T>>, Unavailable> {
        let first = self.call(&self.page(path, 1)).await?;
        if matches!(first.status, StatusCode::FORBIDDEN | StatusCode::NOT_FOUND) && !is_rate_limit(&first) {
            return Ok(None);
        }
        self.list_from(path, first).await.map(Some)
    }

    async fn list_from<T: DeserializeOwned>(
        &self,
        path: &str,
        mut answer: ExternalResponse,
    ) -> Result<Vec<T>, Unavailable> {
        let mut items = Vec::new();
        for number in 1..=MAX_PAGES {
            items.extend(self.read::<Vec<T>>(path, &answer)?);
            let Some(next) = next_page(&answer) else { return Ok(items) };
            // The token goes to no other origin. A server that is reached by another name links to its public one.
            let next = Url::parse(next).ok().filter(|next| next.origin() == self.root.origin());
            answer = self.call(&next.unwrap_or_else(|| self.page(path, number + 1))).await?;
        }
        Err(self.client.link.unavailable(format!("its list /{path} has more than {MAX_PAGES} pages")))
    }

    fn page(&self, path: &str, number: usize) -> Url {
        let mut url = below(self.root, path);
        url.query_pairs_mut().append_pair("per_page", PAGE_SIZE).append_pair("page", &number.to_string());
        url
    }

    async fn call(&self, url: &Url) -> Result<ExternalResponse, Unavailable> {
        self.client.get(url, Some(&format!("Bearer {}", self.token)), ACCEPT).await
    }

    fn read<T: DeserializeOwned>(&self, path: &str, answer: &ExternalResponse) -> Result<T, Unavailable> {
        self.client.json(&format!("its answer for /{path}"), answer).map_err(|mut error| {
            if let Some(message) = message_in(answer) {
                error.reason += &format!(": {}", quoted(&message.replace(self.token, "…")));
            }
            error.reason += match answer.status {
                _ if is_rate_limit(answer) => ". The user's rate limit is used up",
                StatusCode::FORBIDDEN => ". Check that the app may read the members of the user's organizations",
                StatusCode::NOT_FOUND => ". Check `apiUrl`",
                _ => "",
            };
            error
        })
    }
}

/// `path` below `base`, whether or not that ends in a slash.
pub fn below(base: &Url, path: &str) -> Url {
    let mut url = base.clone();
    url.set_path(&format!("{}/{path}", base.path().trim_end_matches('/')));
    url
}

fn next_page(answer: &ExternalResponse) -> Option<&str> {
    let lines = answer.headers.get_all(LINK).into_iter().filter_map(|line| line.to_str().ok());
    let mut links = lines.flat_map(|line| line.split('<')).filter_map(|link| link.split_once('>'));
    links.find(|(_, parameters)| parameters.replace('"', "").contains("rel=next")).map(|(url, _)| url)
}

fn is_rate_limit(answer: &ExternalResponse) -> bool {
    matches!(answer.status, StatusCode::FORBIDDEN | StatusCode::TOO_MANY_REQUESTS)
        && (answer.headers.get("x-ratelimit-remaining").is_some_and(|left| left == "0")
            || answer.headers.contains_key("retry-after")
            || message_in(answer).is_some_and(|message| message.contains("rate limit")))
}

fn message_in(answer: &ExternalResponse) -> Option<String> {
    answer.json::<Value>()?["message"].as_str().map(String::from)
}
