//! `doorkeeper explain`: runs a request through the gateway's own pipeline, and tells what became of it.

use std::{net::IpAddr, sync::Arc};

use http::{HeaderName, HeaderValue};

use super::{listing::problem, output::print};
use crate::{
    auth::AuthError,
    config::{Method, Problem, Settings, Span, StoreKind},
    gateway::{DryRun, Sender, TrialRequest},
    store::{Account, FORMAT, Stores},
    users::{User, fold_login},
};

#[derive(clap::Args)]
#[command(override_usage = "doorkeeper explain [OPTIONS] [METHOD] <URL>")]
#[command(group = clap::ArgGroup::new("sender").args(["login", "email"]).multiple(true))]
pub struct Args {
    /// The method, if it is not GET, and a URL or only a path. The path is taken byte for byte, dot segments too
    #[arg(value_name = "[METHOD] URL", required = true)]
    request: Vec<String>,
    /// Send it as this user of the file or of the store, signed in [default: nobody]
    #[arg(long = "as", value_name = "LOGIN")]
    login: Option<String>,
    /// With this verified email address instead of their own. Then the user need not exist, and --as may be left out
    #[arg(long, value_name = "ADDRESS", value_parser = read_email)]
    email: Option<String>,
    /// With these roles instead of their own. Then the user need not exist
    #[arg(long = "role", visible_alias = "roles", value_name = "ROLE", value_delimiter = ',', requires = "sender")]
    roles: Option<Vec<String>>,
    /// Who has also shown a second factor
    #[arg(long, requires = "sender")]
    second_factor: bool,
    /// Who signed in this long ago, such as 20m, for a route with `maxAge` [default: just now]
    #[arg(long, value_name = "DURATION", requires = "sender")]
    signed_in_ago: Option<Span>,
    /// A header of the request, such as 'Accept: text/html'. Repeat it for more
    #[arg(short = 'H', long = "header", value_name = "HEADER", value_parser = read_header)]
    headers: Vec<(HeaderName, HeaderValue)>,
    /// The address that it comes from
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    from: IpAddr,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args, mut settings: Settings) -> Result<(), Problem> {
    let (method, url) = read_request(&args.request)?;
    let peeked = args.spare_older_store(&mut settings).await?;
    let dry_run = DryRun::new(Arc::new(settings))?;
    let sender = match args.login() {
        Some(login) => Some(args.sender(&dry_run, login, peeked).await.map_err(problem(login))?),
        None => None,
    };
    let request =
        TrialRequest { method: &method, url, headers: &args.headers, from: args.from, sender: sender.as_ref() };
    let report = request.explain(&dry_run).await?;
    print(if args.json { format!("{:#}\n", serde_json::json!(report)) } else { report.to_string() })
}

impl Args {
    fn login(&self) -> Option<&str> {
        self.login.as_deref().or(self.email.as_deref())
    }

    /// Using a store would upgrade its format. So one that is due is left out of `settings`, and only looked at for the
    /// sender's account.
    async fn spare_older_store(&self, settings: &mut Settings) -> Result<Option<Account>, Problem> {
        let may_use_store = self.login().is_some() || !self.headers.is_empty();
        let store = Stores::new(settings)?.accounts;
        if !may_use_store || !store.peek_format().await.is_ok_and(|format| format < FORMAT) {
            return Ok(None);
        }
        settings.users.store = Some(StoreKind::InMemory);
        let Some(login) = self.login() else { return Ok(None) };
        let found = store.peek_accounts(&[login], &[&fold_login(login)]).await;
        Ok(found.map_err(|error| Problem::new(login, error))?.pop())
    }

    async fn sender(&self, dry_run: &DryRun, login: &str, peeked: Option<Account>) -> Result<Sender, AuthError> {
        let services = &dry_run.services;
        let found = services.find_user(login).await.or_else(|error| peeked.map(Into::into).ok_or(error));
        let (mut user, is_active) = match found {
            Ok(record) => (record.user, record.active),
            Err(_) if self.roles.is_some() || self.email.is_some() => {
                (User { uid: login.into(), login: login.into(), display_name: login.into(), ..User::default() }, true)
            }
            Err(AuthError::NotFound(_)) => {
                return Err(AuthError::refused(
                    "there is no such user. To make one up, add `--role ROLE` or `--email ADDRESS`",
                ));
            }
            Err(error) => return Err(error),
        };
        if let Some(roles) = &self.roles {
            user.roles = roles.iter().filter(|role| !role.is_empty()).cloned().collect();
        }
        user.email = self.email.clone().or(user.email);
        let mut token = if is_active { Some(services.pretend(&user, self.second_factor).await?) } else { None };
        if let (Some(fresh), Some(age)) = (&token, self.signed_in_ago) {
            token = Some(dry_run.backdated(fresh, age).await?);
        }
        Ok(Sender { user, token, signed_in_ago: self.signed_in_ago })
    }
}

/// Takes `URL`, `METHOD URL` as one word or two, and `URL METHOD`.
fn read_request(words: &[String]) -> Result<(Method, &str), Problem> {
    let is_word = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-');
    let (method, url) = match words {
        [only] => match only.trim().split_once(' ') {
            Some((method, url)) if is_word(method) => (method, url.trim_start()),
            // This would be taken for a host, but is more likely a method alone or a path without its slash.
            _ if only.trim().is_empty() || is_word(only) && only != "localhost" => {
                return Err(Problem::new("URL", "is missing, or lacks its slash. Write it like /billing"));
            }
            _ => ("GET", only.as_str()),
        },
        [url, method] if url.contains('/') && is_word(method) => (method.as_str(), url.as_str()),
        [method, url] => (method.as_str(), url.as_str()),
        _ => return Err(Problem::new("the request", "takes one URL, with at most a method before it")),
    };
    let unknown = |_| Problem::new("METHOD", format!("{method:?} is no HTTP method. Write one like POST, and one URL"));
    Ok((Method::try_from(method.to_owned()).map_err(unknown)?, url))
}

fn read_email(address: &str) -> Result<String, &'static str> {
    let address = address.trim();
    let is_address = address.split_once('@').is_some_and(|(name, domain)| !name.is_empty() && !domain.is_empty());
    is_address.then(|| address.to_owned()).ok_or("write it like ann@example.com")
}

fn read_header(line: &str) -> Result<(HeaderName, HeaderValue), &'static str> {
    let read = |(name, value): (&str, &str)| name.trim().parse().ok().zip(value.trim().parse().ok());
    line.split_once(':').and_then(read).ok_or("write it like 'Accept: text/html'")
}
