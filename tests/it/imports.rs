//! Users who come from an htpasswd file or from Authelia sign in with their old passwords.

use serde_json::json;
use sqlx::Connection;

use crate::harness::{Backend, Folder, Gateway, Output, PASSWORD, wait_until};

/// What a program prints, without the line breaks around it.
async fn printed(folder: &Folder, program: &str, arguments: &[&str]) -> String {
    Output::of(folder.program(program).args(arguments), "").await.ok().trim().into()
}

async fn sign_in(gateway: &Gateway, login: &str, password: &str) -> u16 {
    gateway.post("/auth/login").json(json!({ "login": login, "password": password })).await.status
}

async fn stored_records(folder: &Folder) -> Vec<String> {
    let path = folder.path("data/doorkeeper.db");
    let mut database = sqlx::SqliteConnection::connect(path.to_str().unwrap()).await.unwrap();
    sqlx::query_scalar("SELECT record FROM auth_accounts").fetch_all(&mut database).await.unwrap()
}

#[tokio::test]
#[ignore = "needs htpasswd and openssl"]
async fn the_users_of_a_real_htpasswd_file_sign_in_and_get_new_hashes() {
    let gateway = Gateway::start("throttle: {failuresPerAddress: 0}").await;
    let folder = &gateway.folder;
    let mut text =
        format!("# staff\nmd5crypt:{}:by openssl\n", printed(folder, "openssl", &["passwd", "-1", PASSWORD]).await);
    let made = [("bcrypt", "-B"), ("apr1", "-m"), ("sha1", "-s"), ("sha256", "-2"), ("sha512", "-5")];
    for (login, flag) in made {
        text += &(printed(folder, "htpasswd", &["-nb", flag, login, PASSWORD]).await + "\n");
    }
    for (flag, cause) in [("-d", "DES crypt"), ("-p", "plain text")] {
        let line = printed(folder, "htpasswd", &["-nb", flag, "old", "hunter2"]).await;
        folder.write(".htpasswd", format!("{text}{line}\n"));
        let Output { code, stderr, .. } = folder.run(&["users", "import", ".htpasswd"]).await;
        let named = [".htpasswd:8: the password of \"old\"", cause, "Nothing was imported"];
        assert!(code == Some(1) && named.iter().all(|part| stderr.contains(part)), "{stderr}");
        assert!(!stderr.contains(&line[4..]) && stored_records(folder).await.is_empty());
    }

    let as_windows_saves_it = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    folder.write("users", as_windows_saves_it.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert!(folder.run(&["users", "import", "users"]).await.ok().contains("Imported accounts: 6"));
    for login in made.map(|(login, _)| login).into_iter().chain(["md5crypt"]) {
        for (password, status) in [("another password", 401), (PASSWORD, 200), (PASSWORD, 200)] {
            assert_eq!(sign_in(&gateway, login, password).await, status, "{login}");
        }
    }
    assert_eq!(stored_records(folder).await.iter().filter(|record| record.contains("$argon2id$")).count(), 6);
}

#[tokio::test]
async fn authelias_users_reach_a_backend_with_their_groups_as_roles() {
    // Of `pässword`, made with passlib.
    const USERS: &str = "
users:
  cy:
    displayname: Cy Young
    password: '$scrypt$ln=4,r=8,p=1$ZOydc671fu8dA8A4J+S8dw$G1G/FE/5JM47IE1VBNYWSF6jBmGm8PED/XymK3SHQiU'
    email: cy@example.test
    groups: [dev, ops]
  di:
    disabled: true
    displayname: Di
    password: '$pbkdf2-sha256$9$ZsxZi5GS8j6H0DrnXIvxPg$ZP9iZ6AwiJHKIHVvNY9Z2oLrlRof2Z1e1rOr9Im6u2E'
";
    let backend = Backend::start().await;
    let gateway = Gateway::start(&format!("routes: [{{ roles: ops, upstream: '{}' }}]", backend.url())).await;
    let summary = gateway.folder.run_with_input(&["users", "import", "/dev/stdin"], USERS).await.ok();
    assert!(summary.contains("Imported accounts: 2, of which disabled: 1"), "{summary}");
    assert_eq!(sign_in(&gateway, "di", "pässword").await, 401);

    let reply = gateway.post("/auth/login").json(json!({ "login": "cy", "password": "pässword" })).await.expect(200);
    gateway.get("/").bearer(reply.json()["accessToken"].as_str().unwrap()).await.expect(200);
    let seen = backend.last();
    let names = ["x-user-login", "x-user-display-name", "x-user-email", "x-user-roles"];
    assert_eq!(names.map(|name| seen.header(name).unwrap()), ["cy", "Cy Young", "cy@example.test", "dev,ops"]);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_memory_of_a_scrypt_hash_goes_back_to_the_system() {
    let folder = Folder::with("jwt: {secret: a secret that is at least thirty-two bytes long}");
    let takes_128_mib = format!("$scrypt$ln=17,r=8,p=1$c2FsdHNhbHQ${}", "A".repeat(43));
    folder.write("config/users.json", json!({"cy": {"uid": "1", "secret": takes_128_mib}}).to_string());
    let gateway = folder.start().await;
    assert_eq!(sign_in(&gateway, "cy", PASSWORD).await, 401);
    let kib = |field: &str| -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", gateway.pid())).unwrap();
        status.split_once(field).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
    };
    assert!(kib("VmHWM:") > 128 << 10);
    wait_until("the memory is given back", async || kib("RssAnon:") < 64 << 10).await;
}
