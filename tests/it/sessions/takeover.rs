//! Starting in the folder of a Node doorkeeper, on its settings, keys, users and live Redis.

use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};

use super::*;
use crate::{
    harness::{Output, claims, sha256_hash},
    servers::Redis,
};

const PASSPHRASE: &str = "the key's passphrase";

struct Node {
    folder: Folder,
    redis: Redis,
}

impl Node {
    async fn left_behind() -> Self {
        let (folder, redis) = (Folder::empty().env("DOORKEEPER_KEY_PASSPHRASE", PASSPHRASE), Redis::start().await);
        let settings = "\
port: 6100
log:
  pretty: true
jwt:
  iss: doorkeeper
keyFile:
  public: keys/public.pem
  private: keys/private.pem
  passphrase: replace me
token:
  login:
    ttl: 1209600
    lastLoginExpire: 604800
  session:
    expiresIn: 1h
users:
  staticUsersFile: config/users.json
  passwordHashSecrets: [door, keeper]
tokenStore: redis
redis:
  namespace: old[1].app
  token:
    namespace: token
  user:
    namespace: user
";
        folder.write("config/default.yml", settings);
        folder.write("config/custom-environment-variables.yml", "keyFile:\n  passphrase: DOORKEEPER_KEY_PASSPHRASE\n");
        let local =
            format!("redis: {{client: {{url: 'redis://127.0.0.1:{}'}}}}\nroutes: [{{upstream: whoami}}]", redis.port);
        folder.write("config/local.yml", local);
        let secret = sha256_hash(PASSWORD);
        let users = json!({
            "root": {"secret": secret, "uid": "r", "roles": ["admin"]},
            "ann": {"secret": secret, "uid": 7, "displayName": "Ann"},
            "bob": {"secret": secret, "uid": "b"},
        });
        folder.write("config/users.json", users.to_string());
        folder.write("keys/.keep", "");
        let node = Self { folder, redis };
        let pass = "env:DOORKEEPER_KEY_PASSPHRASE";
        node.openssl(
            &format!(
                "genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:4096 -aes-256-cbc -pass {pass} -out keys/private.pem"
            ),
            "",
        )
        .await;
        node.openssl(&format!("pkey -in keys/private.pem -passin {pass} -pubout -out keys/public.pem"), "").await;
        node
    }

    async fn openssl(&self, args: &str, input: &str) {
        Output::of(self.folder.program("openssl").args(args.split(' ')), input).await.ok();
    }

    /// With no `kid`, `sid` or `jti`, and with an `exp` only on a session token.
    async fn token(&self, toktyp: &str, login: &str, uid: Value, age: u64) -> String {
        let iat = doorkeeper::telemetry::clock::now() - age;
        let mut claims =
            json!({"toktyp": toktyp, "uid": uid, "displayName": login, "iat": iat, "iss": "doorkeeper", "sub": login});
        if toktyp == "session" {
            claims["exp"] = (iat + 3600).into();
        }
        let message =
            format!("{}.{}", BASE64.encode(r#"{"alg":"RS256","typ":"JWT"}"#), BASE64.encode(claims.to_string()));
        self.openssl(
            "dgst -sha256 -sign keys/private.pem -passin env:DOORKEEPER_KEY_PASSPHRASE -out signature",
            &message,
        )
        .await;
        format!("{message}.{}", BASE64.encode(std::fs::read(self.folder.path("signature")).unwrap()))
    }

    async fn sign_in(&self, login: &str, uid: Value, age: u64) -> String {
        let last_login = format!("old[1].app.user.lastLoginTime.{}", uid.to_string().trim_matches('"'));
        let token = self.token("login", login, uid, age).await;
        self.redis.ask::<()>(&["SET", &key(&token), &token, "EX", "100000"]).await;
        self.redis.ask::<()>(&["SET", &last_login, "1700000000000", "EX", "1000"]).await;
        token
    }
}

fn key(token: &str) -> String {
    format!("old[1].app.token.{}", hex::encode(digest(&SHA256, token.as_bytes())))
}

/// One test, because a key of this size takes seconds to make.
#[tokio::test]
#[ignore = "needs redis-server and openssl"]
async fn everyone_stays_signed_in_until_their_tokens_are_ended() {
    let node = Node::left_behind().await;
    let (ann, ann_elsewhere) = (node.sign_in("ann", json!(7), 10).await, node.sign_in("ann", json!(7), 20).await);
    let (bob, root) = (node.sign_in("bob", json!("b"), 10).await, node.sign_in("root", json!("r"), 10).await);
    let (old_session, unused) =
        (node.token("session", "bob", json!("b"), 10).await, node.sign_in("root", json!("r"), 30).await);
    let gateway = node.folder.start().await;

    assert_eq!(seen(&gateway, &old_session).await["x-user-roles"], "");
    assert_eq!(status(&gateway, &node.token("session", "bob", json!("b"), 3600).await).await, 401);
    assert_eq!(gateway.get("/token").bearer(&ann).await.expect(200).json()["uid"], 7);
    let token = gateway.renew(&ann).await.expect(200).text();
    assert_eq!(
        (seen(&gateway, &token).await["x-user-id"].take(), claims(&token)["uid"].take()),
        (json!("7"), json!(7))
    );
    assert!(node.redis.ask::<u64>(&["TTL", "old[1].app.user.lastLoginTime.7"]).await > 600_000, "a use renews it");
    assert_eq!(status(&gateway, &ann).await, 401);
    gateway.session_token("ann").await;

    // Each of the two keys is needed, also once the token has been used here.
    gateway.renew(&node.token("login", "ann", json!(7), 99).await).await.expect(400);
    for needed in [key(&ann), "old[1].app.user.lastLoginTime.7".into()] {
        node.redis.ask::<()>(&["RENAME", &needed, "aside"]).await;
        gateway.renew(&ann).await.expect(400);
        node.redis.ask::<()>(&["RENAME", "aside", &needed]).await;
    }

    gateway.post("/auth/logout").bearer(&token).await.expect(204);
    gateway.renew(&ann).await.expect(400);
    gateway.renew(&ann_elsewhere).await.expect(200);

    node.folder.run(&["sessions", "revoke", "--user", "bob"]).await.ok();
    await_status(&gateway, &old_session, 401).await;
    gateway.session_token("bob").await;
    gateway.renew(&bob).await.expect(400);

    // One whose session makes room for a newer one does not open it again.
    let strict = node.folder.clone().env("DOORKEEPER__AUTH__MAX_SESSIONS_PER_USER", "1").start().await;
    let crowded_out = node.sign_in("bob", json!("b"), 0).await;
    strict.renew(&crowded_out).await.expect(200);
    strict.login_token("bob").await;
    strict.renew(&crowded_out).await.expect(400);

    node.redis.ask::<()>(&["SET", "old[1].app.token.of-another-program", "kept"]).await;
    gateway.delete("/tokens").bearer(&gateway.renew(&root).await.expect(200).text()).await.expect(200);
    for token in [&ann_elsewhere, &root, &unused] {
        gateway.renew(token).await.expect(400);
    }
    assert_eq!(node.redis.ask::<Vec<String>>(&["KEYS", "*.token.*"]).await, ["old[1].app.token.of-another-program"]);
}
