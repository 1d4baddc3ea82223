//! A GitHub user with their emails, organizations and teams, and whether `allow` admits them.

use serde::Deserialize;

use super::api::GitHubApi;
use crate::{
    config::GitHubAdmission,
    users::{
        Unavailable,
        external::{
            explained::{quoted, quoted_list},
            mapping::ExternalIdentity,
        },
    },
};

pub struct GitHubAccount {
    profile: Profile,
    /// The verified ones, the primary first.
    emails: Vec<String>,
    /// In lower case, like `teams`.
    orgs: Vec<String>,
    /// Each as `org/slug`.
    teams: Vec<String>,
    /// The organizations that list the user though they are no member, and what they are there.
    outside_of: Vec<(String, &'static str)>,
}

#[derive(Deserialize)]
struct Profile {
    id: u64,
    login: String,
    name: Option<String>,
}

#[derive(Deserialize)]
struct EmailEntry {
    email: String,
    #[serde(default)]
    primary: bool,
    #[serde(default)]
    verified: bool,
}

#[derive(Deserialize)]
struct Membership {
    state: String,
    role: Option<String>,
    organization: Organization,
}

#[derive(Deserialize)]
struct Team {
    slug: String,
    organization: Organization,
}

#[derive(Deserialize)]
struct Organization {
    login: String,
}

impl GitHubAccount {
    pub async fn read(api: &GitHubApi<'_>, with_memberships: bool) -> Result<Self, Unavailable> {
        let memberships = async {
            if !with_memberships {
                return Ok((Vec::new(), Vec::new()));
            }
            tokio::try_join!(api.list::<Membership>("user/memberships/orgs"), api.list::<Team>("user/teams"))
        };
        let (profile, emails, (memberships, teams)) = tokio::try_join!(
            api.get::<Profile>("user"),
            api.list_if_entitled::<EmailEntry>("user/emails"),
            memberships
        )?;
        if emails.is_none() {
            let reason = "the app may not read email addresses. Give it that permission at GitHub";
            tracing::warn!(id = profile.id, reason, "a GitHub user gets no email");
        }
        let mut emails: Vec<_> = emails.into_iter().flatten().filter(|entry| entry.verified).collect();
        emails.sort_by_key(|entry| !entry.primary);
        let emails = emails.into_iter().map(|entry| entry.email).collect();

        let mut account = Self { profile, emails, orgs: Vec::new(), teams: Vec::new(), outside_of: Vec::new() };
        for Membership { state, role, organization } in memberships {
            let org = organization.login.to_ascii_lowercase();
            match role.as_deref() {
                _ if state != "active" => account.outside_of.push((org, "has only a pending invitation to")),
                Some("billing_manager") => account.outside_of.push((org, "is only a billing manager of")),
                _ => account.orgs.push(org),
            }
        }
        for Team { slug, organization } in teams {
            if !account.outside_of.iter().any(|(org, _)| org.eq_ignore_ascii_case(&organization.login)) {
                account.teams.push(format!("{}/{slug}", organization.login).to_ascii_lowercase());
            }
        }
        Ok(account)
    }

    /// The error is for the log.
    pub fn check(&self, allow: &GitHubAdmission) -> Result<(), String> {
        let has_any =
            |own: &[String], listed: &[String]| listed.iter().any(|name| own.contains(&name.to_ascii_lowercase()));
        let is_listed = allow.users.iter().any(|id| id.parse() == Ok(self.profile.id));
        if is_listed || has_any(&self.orgs, &allow.orgs) || has_any(&self.teams, &allow.teams) {
            return Ok(());
        }
        let mut reasons = Vec::new();
        if !allow.users.is_empty() {
            reasons.push("the id is not in `allow.users`".into());
        }
        if !allow.orgs.is_empty() {
            reasons.push(format!("the organizations are {}, and none is in `allow.orgs`", quoted_list(&self.orgs)));
        }
        if !allow.teams.is_empty() {
            reasons.push(format!("the teams are {}, and none is in `allow.teams`", quoted_list(&self.teams)));
        }
        Err(format!("for {}, {}{}", quoted(&self.profile.login), reasons.join("; and "), self.remark(allow)))
    }

    /// A user can rename their account, and a stranger can then take the old name. So the uid is the numeric id, and
    /// the name is not the login.
    pub fn into_identity(self) -> ExternalIdentity {
        let Profile { id, login, name } = self.profile;
        let mut emails = self.emails.into_iter();
        ExternalIdentity {
            id: id.to_string(),
            display_name: name.filter(|name| !name.trim().is_empty()).or(Some(login)),
            verified_email: emails.next(),
            other_emails: emails.collect(),
            groups: [self.orgs, self.teams].concat(),
            ..ExternalIdentity::default()
        }
    }

    /// Why someone who seems to belong to one of the organizations under `allow` may not count as a member.
    fn remark(&self, allow: &GitHubAdmission) -> String {
        let wanted = allow.orgs.iter().chain(&allow.teams).filter_map(|name| name.split('/').next());
        let wanted: Vec<_> = wanted.map(str::to_ascii_lowercase).collect();
        match self.outside_of.iter().find(|(org, _)| wanted.contains(org)) {
            Some((org, standing)) => format!(". The user {standing} {}", quoted(org)),
            None if wanted.iter().all(|org| self.orgs.contains(org)) => String::new(),
            None => ". An organization stays hidden until it has approved the app, and the user has passed its single \
                     sign-on"
                .into(),
        }
    }
}
