//! Who may sign in with GitHub and GitHub Enterprise Server, and as whom.

use serde_json::json;

use super::mocks::github::{Account, GitHubSetup};
use crate::providers::authority::Authority;

/// GitHub keeps the case in which an organization was registered, and ignores it in comparisons.
const ORG: &str = "Example-Corp";

fn ann() -> Account {
    Account::new(42, "ann").in_org(ORG)
}

/// Whatever is added to this account lands on the third page of its list.
fn with_full_pages() -> Account {
    (0..200).fold(Account::new(42, "ann"), |account, index| {
        let org = format!("other-{index}");
        account.in_org(&org).in_team(&org, "staff").with_email(&format!("{index}@old.example"), false, false)
    })
}

#[tokio::test]
async fn the_recipe_admits_members_and_owners_and_grants_roles_by_team() {
    let github = GitHubSetup::start().await;
    let mut editor = ann().in_team(ORG, "wiki-editors").with_email("ann@example.com", true, true);
    editor.user["name"] = json!("Ann Lee");
    let identity = github.sign_in(editor).await.assert_admitted("github:42", "editor").await;
    assert_eq!((identity.login.as_str(), identity.display_name.as_str()), ("ann@example.com", "Ann Lee"));
    assert!(!identity.passes_second_factor);

    let owner = Account::new(43, "bob").with_membership(ORG, "active", "admin").in_team("other", "wiki-editors");
    assert_eq!(github.sign_in(owner).await.assert_admitted("github:43", "").await.display_name, "bob");
}

#[tokio::test]
async fn strangers_invited_people_and_billing_managers_are_refused() {
    let github = GitHubSetup::start().await;
    let eve = || Account::new(66, "example-corp").with_email("eve@example.com", true, true);
    for (account, cause) in [
        (eve(), "allow"),
        (eve().in_org("example-corp-fans").in_team("example-corp-fans", "example-corp"), "allow"),
        (eve().with_membership(ORG, "pending", "member"), "pending"),
        (eve().with_membership(ORG, "active", "billing_manager"), "billing"),
    ] {
        github.sign_in(account).await.assert_refused(403, &["github:66", cause]).await;
    }
}

#[tokio::test]
async fn someone_who_cancels_at_github_is_not_signed_in() {
    GitHubSetup::start().await.decline().await.assert_refused(403, &["access_denied"]).await;
}

#[tokio::test]
async fn the_uid_and_a_listing_follow_the_id_and_not_the_name() {
    let allow = json!({"users": [42]});
    let github = GitHubSetup::start_with(|recipe| recipe.with("/providers/0/github/allow", allow)).await;
    for name in ["ann", "ann-renamed"] {
        let identity = github.sign_in(Account::new(42, name)).await.assert_admitted("github:42", "").await;
        assert_eq!(identity.login, "github:42");
    }
    for name in ["ann", "42"] {
        github.sign_in(Account::new(66, name)).await.assert_refused(403, &["github:66"]).await;
    }
}

#[tokio::test]
async fn only_a_verified_email_is_passed_on_or_earns_roles_and_the_primary_one_comes_first() {
    let user_roles = json!({"boss@example.com": ["owner"]});
    let github = GitHubSetup::start_with(|recipe| recipe.with("/providers/0/userRoles", user_roles)).await;
    let unverified = ann().with_email("boss@example.com", true, false);
    for (account, email, roles) in [
        (unverified.clone(), None, ""),
        (unverified.with_email("ann@example.com", false, true), Some("ann@example.com"), ""),
        (
            ann().with_email("old@example.com", false, true).with_email("boss@example.com", true, true),
            Some("boss@example.com"),
            "owner",
        ),
    ] {
        assert_eq!(github.sign_in(account).await.assert_admitted("github:42", roles).await.email.as_deref(), email);
    }
}

#[tokio::test]
async fn every_list_is_read_to_its_last_page_on_both_kinds_of_github() {
    let authority = Authority::new();
    let account = with_full_pages().in_org(ORG).in_team(ORG, "wiki-editors").with_email("ann@example.com", true, true);
    for github in [GitHubSetup::start().await, GitHubSetup::enterprise_server(&authority).await] {
        let identity = github.sign_in(account.clone()).await.assert_admitted("github:42", "editor").await;
        assert_eq!(identity.email.as_deref(), Some("ann@example.com"));
        github.sign_in(with_full_pages()).await.assert_refused(403, &["github:42"]).await;
    }
}

#[tokio::test]
async fn the_enterprise_server_recipe_admits_its_teams_and_not_the_rest_of_the_organization() {
    let authority = Authority::new();
    let github = GitHubSetup::enterprise_server(&authority).await;
    github.sign_in(ann().in_team(ORG, "wiki-users")).await.assert_admitted("github:42", "").await;
    for account in [ann(), ann().in_org("other").in_team("other", "wiki-users")] {
        github.sign_in(account).await.assert_refused(403, &["github:42", "teams"]).await;
    }
    let (has_passed, output) = github.site.check_connections().await;
    assert!(has_passed, "{output}");
}
