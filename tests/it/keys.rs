//! Key files as `openssl` and editors leave them, and the `keys` command.

use std::{fs, os::unix::fs::PermissionsExt};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use jsonwebtoken::{Algorithm, decode_header};

use crate::harness::{Folder, Gateway, Output, wait_until};

const SETTINGS: &str = "routes: [{upstream: whoami}]";
const PRIVATE: &str = "keys/private.pem";
const PUBLIC: &str = "keys/public.pem";

/// Runs `openssl` once for each part between `;`.
async fn openssl(folder: &Folder, commands: &str) {
    fs::create_dir_all(folder.path("keys")).unwrap();
    for command in commands.replace("PRIVATE", PRIVATE).replace("PUBLIC", PUBLIC).split(';') {
        Output::of(folder.program("openssl").args(command.split_whitespace()), "").await.ok();
    }
}

async fn kids(gateway: &Gateway) -> Vec<String> {
    let jwks = gateway.get("/.well-known/jwks.json").await.expect(200).json();
    jwks["keys"].as_array().unwrap().iter().map(|key| key["kid"].as_str().unwrap().to_owned()).collect()
}

async fn passes(gateway: &Gateway, token: &str) -> bool {
    let status = gateway.get("/").bearer(token).await.status;
    assert!([200, 401].contains(&status), "{status}");
    status == 200
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn every_format_of_openssl_signs_tokens() {
    let (rsa, p256) = ("genrsa -traditional -out", "ecparam -name prime256v1 -genkey -out");
    let public = "pkey -in PRIVATE -passin pass:sesame -pubout -out PUBLIC";
    let encrypt = "pkcs8 -topk8 -in plain -passout pass:sesame -out PRIVATE";
    for (commands, algorithm) in [
        (format!("{rsa} PRIVATE 2048; rsa -in PRIVATE -RSAPublicKey_out -out PUBLIC"), Algorithm::RS256),
        (format!("genpkey -algorithm RSA -text -out PRIVATE; {public}"), Algorithm::RS256),
        (format!("{rsa} plain 2048; {encrypt} -v2 aes-256-cbc; {public}"), Algorithm::RS256),
        (format!("{p256} PRIVATE; ec -in PRIVATE -pubout -conv_form compressed -out PUBLIC"), Algorithm::ES256),
        (format!("{p256} plain; {encrypt} -v2 des3 -v2prf hmacWithSHA1; {public}"), Algorithm::ES256),
        (format!("{p256} plain; {encrypt} -scrypt -scrypt_N 1024; {public}"), Algorithm::ES256),
        (format!("genpkey -algorithm ed25519 -out PRIVATE; {public}"), Algorithm::EdDSA),
    ] {
        let folder = Folder::with(SETTINGS).env("DOORKEEPER_KEY_PASSPHRASE", "sesame");
        openssl(&folder, &commands).await;
        let gateway = folder.start().await;
        let token = gateway.session_token("ann").await;
        assert_eq!(decode_header(&token).unwrap().alg, algorithm, "{commands}");
        assert!(passes(&gateway, &token).await, "{commands}");
    }
}

#[tokio::test]
async fn a_key_is_the_same_key_however_it_was_saved() {
    let gateway = Folder::with(SETTINGS).env("DOORKEEPER__JWT__ALGORITHM", "EdDSA").start().await;
    let (token, clean) = (gateway.session_token("ann").await, [PRIVATE, PUBLIC].map(|file| gateway.folder.read(file)));
    let folder = gateway.stop().await;
    let ways: [fn(&str) -> Vec<u8>; 5] = [
        |pem| format!("\u{FEFF}{}", pem.replace('\n', "\r\n")).into(),
        |pem| format!("\u{FEFF}{pem}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |pem| format!("Bag Attributes\n    friendlyName: Jörn\n\n{pem}\nthe end").into(),
        |pem| format!("  {}", pem.replace('\n', " \n  ")).into(),
        |pem| pem.replace('\n', "\\n").into(),
    ];
    for save in ways {
        folder.write(PRIVATE, save(&clean[0]));
        folder.write(PUBLIC, save(&clean[1]));
        assert!(passes(&folder.start().await, &token).await);
    }
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn a_key_that_cannot_be_used_stops_the_start_with_file_and_cause() {
    let good = "genpkey -algorithm ed25519 -out plain; pkey -in plain -out PRIVATE; pkey -in plain -pubout -out PUBLIC";
    let encrypted = "genpkey -algorithm ed25519 -aes256 -pass pass:sesame -out PRIVATE";
    for (commands, passphrase, file, cause) in [
        (encrypted, "", PRIVATE, "there is no passphrase"),
        (encrypted, "guess", PRIVATE, "the passphrase is wrong"),
        ("genrsa -traditional -aes128 -passout pass:sesame -out PRIVATE 2048", "sesame", PRIVATE, "openssl pkcs8"),
        (
            "pkcs8 -topk8 -in plain -v1 PBE-SHA1-3DES -passout pass:sesame -out PRIVATE",
            "sesame",
            PRIVATE,
            "openssl pkcs8",
        ),
        ("genpkey -algorithm ed25519 -out PRIVATE", "", PUBLIC, "mismatched pair"),
        ("genpkey -algorithm ed25519 -outform DER -out PRIVATE", "", PRIVATE, "binary DER"),
        ("genrsa -out PRIVATE 1024", "", PRIVATE, "2048 to 8192 bits"),
        ("ecparam -name secp384r1 -genkey -out PRIVATE", "", PRIVATE, "P-256"),
        ("pkey -pubin -in PUBLIC -out PRIVATE", "", PRIVATE, "swapped"),
        ("pkey -in PRIVATE -out PUBLIC", "", PUBLIC, "swapped"),
        ("rand -hex -out PRIVATE 32", "", PRIVATE, "not a PEM file"),
    ] {
        let folder = Folder::with(SETTINGS).env("DOORKEEPER_KEY_PASSPHRASE", passphrase);
        openssl(&folder, &format!("{good}; {commands}")).await;
        let before = fs::read(folder.path(PRIVATE)).unwrap();
        let message = folder.refusal_to_start().await;
        assert!(message.contains(&format!("{file}: ")) && message.contains(cause), "{commands} gave {message}");
        assert_eq!(fs::read(folder.path(PRIVATE)).unwrap(), before);
    }
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn generated_keys_are_private_never_overwritten_and_good_for_openssl() {
    let folder = Folder::with(SETTINGS).env("DOORKEEPER_KEY_PASSPHRASE", "sesame");
    assert!(folder.run(&["keys", "generate"]).await.ok().contains("RS256"));
    let (private, public) = (folder.read(PRIVATE), folder.read(PUBLIC));
    assert!(private.starts_with("-----BEGIN ENCRYPTED PRIVATE KEY-----"));
    assert_eq!(folder.path(PRIVATE).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let again = folder.run(&["keys", "generate", "--algorithm", "ES256"]).await;
    assert!(again.code == Some(1) && again.stderr.contains("keys rotate"), "{again:?}");
    assert_eq!(folder.read(PRIVATE), private);

    openssl(&folder, "pkey -in PRIVATE -passin pass:sesame -pubout -out derived").await;
    assert_eq!(folder.read("derived"), public);
    let token = folder.start().await.session_token("ann").await;
    let (signed, signature) = token.rsplit_once('.').unwrap();
    folder.write("signed", signed);
    folder.write("signature", BASE64_URL_SAFE_NO_PAD.decode(signature).unwrap());
    openssl(&folder, "dgst -sha256 -verify PUBLIC -signature signature signed").await;
}

#[tokio::test]
async fn a_running_gateway_follows_each_step_of_a_rotation() {
    let gateway = Gateway::start(SETTINGS).await;
    let (old_login, old_token) = (gateway.login_token("ann").await, gateway.session_token("ann").await);
    let old = kids(&gateway).await.remove(0);
    let step = async |args: &[&str], reached: &dyn Fn(&[String]) -> bool| {
        gateway.folder.run(args).await.ok();
        wait_until("the JWKS shows the step", async || reached(&kids(&gateway).await)).await;
        let token = gateway.session_token("ann").await;
        assert!(passes(&gateway, &token).await);
        decode_header(&token).unwrap()
    };

    let header = step(&["keys", "rotate", "--prepare", "--algorithm", "ES256"], &|kids| kids.len() == 2).await;
    assert_eq!(header.kid.as_ref(), Some(&old));

    let header = step(&["keys", "rotate"], &|kids| kids[0] != old).await;
    assert_eq!((header.alg, kids(&gateway).await), (Algorithm::ES256, vec![header.kid.unwrap(), old]));
    assert!(passes(&gateway, &old_token).await && !gateway.folder.path("keys/private.next.pem").exists());
    gateway.renew(&old_login).await.expect(200);

    step(&["keys", "retire"], &|kids| kids.len() == 1).await;
    assert!(!passes(&gateway, &old_token).await);
    gateway.renew(&old_login).await.expect(400);
}
