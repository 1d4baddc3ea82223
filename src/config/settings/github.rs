//! Settings for signing in with GitHub.

use std::path::PathBuf;

use super::macros::section;
use crate::config::Secret;

section! {
    /// Sign-in with GitHub or GitHub Enterprise Server.
    GitHub {
        client_id: String,
        client_secret: Option<Secret>,
        /// A file that holds the secret.
        client_secret_file: Option<PathBuf>,
        /// What the sign-in page calls the provider.
        label: String = "GitHub".into(),
        /// The address of the web site.
        url: String = "https://github.com".into(),
        /// The root of the REST API. By default it follows from `url`.
        api_url: Option<String>,
        allow: GitHubAdmission,
    }
}

section! {
    /// Who may sign in. There must be a rule, and any one of them is enough.
    GitHubAdmission {
        /// The members of these organizations.
        orgs: Vec<String>,
        /// The members of these teams, each written as `org/slug`.
        teams: Vec<String>,
        /// The users with these numeric ids.
        users: Vec<String>,
    }
}
