//! Hashes as we and other tools write them.

use argon2::{Algorithm, Argon2, Params, PasswordHasher, PasswordVerifier, Version};

use super::{argon2_hash::Argon2Hash, fuzz::SAMPLES, scheme::BCRYPT_ROUND_WORK, *};
use crate::config::Settings;

fn passwords() -> Passwords {
    Passwords::new(&Settings::default())
}

#[tokio::test]
async fn each_kind_of_hash_accepts_its_password_and_no_other() {
    let ours = Hash::new("pässword").await.unwrap();
    Argon2::default().verify_password("pässword".as_bytes(), ours.as_str()).unwrap();
    let cheap = Argon2::new(Algorithm::Argon2i, Version::V0x10, Params::new(64, 1, 2, Some(16)).unwrap());
    let bcrypt = bcrypt::hash_with_result("pässword", 4).unwrap();
    for (text, is_outdated) in [
        (ours.as_str().to_owned(), false),
        (cheap.hash_password("pässword".as_bytes()).unwrap().to_string(), true),
        (bcrypt.format_for_version(bcrypt::Version::TwoA), true),
        (bcrypt.format_for_version(bcrypt::Version::TwoY), true),
        ("551954D4558E878CF1D469DD0993540467E8CB46D98397DE1D28B6170352E66A".to_owned(), true),
    ] {
        let hash: Hash = text.parse().unwrap();
        assert_eq!(passwords().verify("pässword", &hash).await, Ok(true), "{text}");
        assert_eq!(passwords().verify("password", &hash).await, Ok(false), "{text}");
        assert_eq!(passwords().verify(" pässword\n", &hash).await, Ok(!text.starts_with('$')), "{text}");
        assert_eq!(hash.needs_upgrade("pässword"), is_outdated, "{text}");
    }
}

#[test]
fn a_hash_that_is_damaged_or_too_costly_is_refused_with_the_cause() {
    let (ours, bcrypt) = (Hash::of_argon2(Argon2Hash::blank()), bcrypt::hash("x", 4).unwrap());
    for (text, cause) in [
        (ours.as_str().replace("m=19456", "m=4000000"), "too costly"),
        (ours.as_str().replace("t=2", "t=4000000000"), "too costly"),
        (ours.as_str()[..40].to_owned(), "damaged"),
        (bcrypt.replace("$04$", "$31$"), "cost"),
        (bcrypt[..59].to_owned(), "damaged"),
        ("hunter2".to_owned(), "not a password hash"),
    ] {
        assert!(text.parse::<Hash>().unwrap_err().contains(cause), "{text}");
    }
}

#[test]
fn the_decoy_follows_the_costliest_hash_up_to_a_limit() {
    let passwords = passwords();
    let with_cost = |cost: &str| bcrypt::hash("x", 4).unwrap().replace("$04$", cost).parse().unwrap();
    assert_eq!(passwords.note(&with_cost("$04$")).work(8), 19456 * 2);
    assert_eq!(passwords.note(&with_cost("$11$")).work(8), BCRYPT_ROUND_WORK << 11);
    assert_eq!(passwords.note(&with_cost("$15$")).work(8), BCRYPT_ROUND_WORK << 11);
}

fn sample(start: &str) -> &'static str {
    SAMPLES.iter().map(|sample| str::from_utf8(sample).unwrap()).find(|sample| sample.starts_with(start)).unwrap()
}

#[test]
fn the_hashes_of_other_tools_accept_their_password_and_no_other_and_are_replaced() {
    for text in SAMPLES.iter().map(|sample| str::from_utf8(sample).unwrap()) {
        let stored: Hash = text.parse::<Hash>().expect(text).as_str().parse().unwrap();
        assert_eq!(stored.matches("pässword", &[]), Some(true), "{text}");
        for wrong in ["password", "pässword ", "", text] {
            assert_eq!(stored.matches(wrong, &[]), Some(false), "{text}");
        }
        assert!(stored.needs_upgrade("pässword"), "{text}");
        let is_weak = ["$apr1$", "$1$", "{SHA", "{SSHA"].iter().any(|start| text.starts_with(start));
        assert_eq!(stored.weak_name().is_some(), is_weak, "{text}");
    }
}

#[test]
fn what_cannot_be_checked_safely_is_refused_by_name() {
    let cut = |start: &str| sample(start)[..sample(start).len() - 24].to_owned();
    for (text, cause) in [
        ("TEwvDh//mUHZ6".to_owned(), "DES crypt"),
        ("{CRYPT}TEwvDh//mUHZ6".into(), "DES crypt"),
        ("{PLAIN}hunter2".into(), "plain text"),
        ("$plaintext$hunter2".into(), "plain text"),
        ("{SMD5}AAAA".into(), "supported algorithm"),
        (format!("!{}", sample("$apr1$")), "locked"),
        (sample("$apr1$").replace('$', "$$"), "doubled"),
        (sample("$2y$").replace("$2y$", "$2x$"), "faulty"),
        (sample("$6$rounds").replace("=1000$", "=1000001$"), "limits"),
        (sample("$6$rounds").replace("=1000$", "=999$"), "limits"),
        (sample("$bcrypt-sha256$").replace("r=4", "r=16"), "limits"),
        (sample("$pbkdf2-sha512$").replace("$9$", "$4000000$"), "too costly"),
        (format!("$pbkdf2$1000000$c2FsdA${}", "A".repeat(200)), "too costly"),
        (sample("$scrypt$").replace("ln=4", "ln=19"), "too costly"),
        (sample("$scrypt$").replace("ln=4", "ln=4000000000"), "too costly"),
        (sample("$scrypt$").replace("p=1", "p=100000"), "too costly"),
        (sample("$y$").replace("j75", "jST"), "too costly"),
        (sample("$y$").replace("j75", "j75/z"), "unusual parameters"),
        (format!("{{SSHA}}{}", "A".repeat(2000)), "1024 bytes"),
        (cut("$apr1$"), "damaged"),
        (cut("$5$"), "damaged"),
        (cut("{SHA}"), "damaged"),
        (cut("$scrypt$"), "damaged"),
        (cut("$pbkdf2-sha256$"), "damaged"),
        (cut("$bcrypt-sha256$"), "damaged"),
    ] {
        let fault = text.parse::<Hash>().expect_err(&text);
        assert!(fault.contains(cause), "{text}: {fault}");
    }
}

#[test]
fn a_long_password_cannot_raise_the_cost_of_sha_crypt_past_the_limit_or_that_of_the_decoy_at_all() {
    let with_rounds = |rounds: &str| sample("$6$rounds").replace("=1000$", rounds).parse::<Hash>().unwrap();
    let costliest = with_rounds("=1000000$");
    assert!(costliest.work(250) > 0 && costliest.work(251) == 0);
    assert_eq!(costliest.matches(&"x".repeat(MAX_PASSWORD_BYTES), &[]), Some(false));

    let decoy = passwords().note(&with_rounds("=500000$"));
    assert!(decoy.work(8) > BCRYPT_ROUND_WORK << 11 && decoy.work(8) == decoy.work(MAX_PASSWORD_BYTES));
}
