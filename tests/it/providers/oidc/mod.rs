//! OpenID Connect, against the npm package oidc-provider.

mod faulty;
mod rules;
pub mod scripted;
pub mod server;
mod switching;

use doorkeeper::{
    telemetry::clock::now,
    token::random,
    users::outside::oidc::{Attempt, Failure, RelyingParty},
};
use serde_json::json;
use server::{Browser, OpenIdProvider};

use super::{load, service::Service};

struct Setup {
    provider: OpenIdProvider,
    /// Stands where the gateway's own routes would.
    gateway: Service,
    secret: String,
}

impl Setup {
    async fn new() -> Self {
        let gateway = Service::start(None, |_| Some((200, String::new()))).await;
        let secret = format!("{} +:%&", random::text::<16>());
        let (redirects, logout) = ([format!("{}/callback", gateway.url)], format!("{}/logout", gateway.url));
        let clients = json!([
            {
                "client_id": "door:keeper", "client_secret": secret, "redirect_uris": redirects,
                "backchannel_logout_uri": logout, "backchannel_logout_session_required": true,
            },
            {"client_id": "public", "token_endpoint_auth_method": "none", "redirect_uris": redirects},
        ]);
        let accounts = json!({
            "ann": {"name": "Änn", "email": "ann@work.test", "email_verified": true, "groups": ["admin", "ops"]},
            "bob": {"email": "bob@work.test", "email_verified": false},
        });
        Self { provider: OpenIdProvider::start(&clients, &accounts).await, gateway, secret }
    }

    fn party(&self, client: &str, allow: &str) -> RelyingParty {
        let oidc =
            format!("issuer: '{}', {client}, scopes: [email, profile, groups], allow: {allow}", self.provider.issuer);
        let settings =
            format!("providers: [{{name: work, timeout: 30s, groupRoles: {{ops: staff}}, oidc: {{{oidc}}}}}]");
        RelyingParty::all(&load(&settings).unwrap()).unwrap().remove(0)
    }

    fn confidential(&self) -> RelyingParty {
        self.party(&format!("clientId: 'door:keeper', clientSecret: '{}'", self.secret), "{domains: work.test}")
    }

    /// The attempt, and the query that the browser comes back with.
    async fn visit(&self, party: &RelyingParty, browser: &mut Browser, account: Option<&str>) -> (Attempt, String) {
        let (url, attempt) = party.begin(&format!("{}/callback", self.gateway.url), now()).await.unwrap();
        (attempt, browser.sign_in(url, account).await.query().unwrap().into())
    }
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_user_signs_in_once_per_code_and_is_logged_out_over_the_back_channel() {
    let (setup, mut browser) = (Setup::new().await, Browser::default());
    let party = setup.confidential();
    let (attempt, query) = setup.visit(&party, &mut browser, Some("ann")).await;
    let signed_in = party.finish(&attempt, &query, now()).await.unwrap();
    let email = "ann@work.test";
    let ann = json!({"uid": "work:ann", "login": email, "displayName": "Änn", "roles": ["staff"], "email": email});
    assert_eq!(json!(signed_in.user), ann);
    assert!(signed_in.sid.is_some());

    browser.sign_out(&setup.provider.issuer).await;
    let posted = setup.gateway.requests().remove(0);
    let token = posted.body().strip_prefix("logout_token=").unwrap();
    let logout = party.logout(token, now()).await.unwrap();
    assert_eq!((logout.uid.as_deref(), logout.sid), (Some("work:ann"), signed_in.sid));
    assert_eq!(party.finish(&attempt, &query, now()).await, Err(Failure::Declined("invalid_grant".into())));
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn an_unverified_email_satisfies_no_rule_and_is_not_passed_on() {
    let setup = Setup::new().await;
    let party = setup.confidential();
    let (attempt, query) = setup.visit(&party, &mut Browser::default(), Some("bob")).await;
    assert_eq!(party.finish(&attempt, &query, now()).await, Err(Failure::NotAllowed { uid: "work:bob".into() }));

    let party = setup.party("clientId: public", "{everyone: true}");
    let (attempt, query) = setup.visit(&party, &mut Browser::default(), Some("bob")).await;
    let bob = party.finish(&attempt, &query, now()).await.unwrap().user;
    assert_eq!((bob.login.as_str(), bob.email), ("work:bob", None));
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_callback_counts_only_for_the_attempt_that_caused_it() {
    let setup = Setup::new().await;
    let party = setup.confidential();
    let (attempt, query) = setup.visit(&party, &mut Browser::default(), Some("ann")).await;
    let (other, declined) = setup.visit(&party, &mut Browser::default(), None).await;
    assert_eq!(party.finish(&other, &declined, now()).await, Err(Failure::Declined("access_denied".into())));
    for (attempt, query, now, reason) in [
        (&other, query.clone(), now(), "does not answer this browser's attempt"),
        (&attempt, query.replace("state=", "x="), now(), "does not answer this browser's attempt"),
        (&attempt, query.replace("iss=", "iss=x"), now(), "is from another issuer"),
        (&attempt, query.replace("iss=", "x="), now(), "is from another issuer"),
        (&attempt, query.clone(), now() + Attempt::LIFETIME, "came too late"),
    ] {
        assert_eq!(party.finish(attempt, &query, now).await, Err(Failure::Callback(reason)));
    }
    // With the right state, PKCE still ties the code to its own attempt.
    let swapped = query.replace(attempt.state(), other.state());
    assert_eq!(party.finish(&other, &swapped, now()).await, Err(Failure::Declined("invalid_grant".into())));
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_wrong_client_secret_is_an_outage_that_names_its_cause() {
    let setup = Setup::new().await;
    let party = setup.party("clientId: 'door:keeper', clientSecret: wrong", "{everyone: true}");
    let (attempt, query) = setup.visit(&party, &mut Browser::default(), Some("ann")).await;
    let failure = party.finish(&attempt, &query, now()).await.unwrap_err();
    assert!(matches!(&failure, Failure::Unavailable(away) if away.reason.contains("invalid_client")), "{failure}");
}
