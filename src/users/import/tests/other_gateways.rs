//! htpasswd files and Authelia's users.

use serde_json::{Value, json};

use super::*;

fn summary(text: &str) -> Value {
    let import = parse(text).unwrap_or_else(|faults| panic!("{text}: {faults:?}"));
    import.accounts.iter().map(|a| json!([a.login, a.email, a.display_name, a.roles, a.active, a.fields])).collect()
}

#[test]
fn an_htpasswd_file_gives_the_same_users_however_it_was_kept() {
    for text in [
        "users:HASH\nbob@example.com:HASH",
        "# login, password\n\n  users:HASH  \n\n\u{FEFF}bob@example.com:HASH\n# the end\n",
        "users:HASH:Sales, since 09:30\nbob@example.com:HASH:\n",
    ] {
        let expected =
            json!([["users", null, null, [], true, {}], ["bob@example.com", "bob@example.com", null, [], true, {}]]);
        assert_eq!(summary(text), expected);
    }
    let warnings = parse("ann:HASH\n#bob:HASH\n# note: none\n").unwrap().warnings;
    assert_eq!(warnings, [(2, "\"bob\" is commented out, and so is not imported".into())]);
}

#[test]
fn every_bad_line_of_an_htpasswd_file_is_named_without_its_password() {
    let lines = [
        ("ANN:HASH", "also on line 1"),
        ("bob:hunter2", "\"bob\" is not a password hash, and may be plain text"),
        ("cy:TEwvDh//mUHZ6", "DES crypt"),
        ("di:", "\"di\" is missing"),
        ("hunter2", "login:hash"),
        ("ed HASH:note", "login:hash"),
        (":HASH", "must not be empty"),
        ("fay:realm:0123456789abcdef0123456789abcdef", "htdigest"),
        ("gus:HASHhal:HASH", "a line of their own"),
        ("ida:HASH:notejo:HASH", "a line of their own"),
        ("kit:abababababababababababababababababababababababababababababababab", "64 hex digits"),
    ];
    let faults = parse(&format!("ann:HASH\n{}", lines.map(|line| line.0).join("\n"))).err().unwrap();
    assert_eq!(faults.len(), lines.len());
    for (line, fault) in faults {
        assert!(fault.contains(lines[line - 2].1) && !fault.contains("hunter2") && !fault.contains("$2"), "{fault}");
    }
    assert!(parse("cy:TEwvDh//mUHZ6\n").err().unwrap()[0].1.contains("DES crypt"));
}

#[test]
fn authelias_users_keep_their_logins_groups_and_details() {
    let expected = json!([
        ["ann.lee", "ann@example.com", "Ann", ["admins", "2024"], true, {"given_name": "Ann", "address.country": "NZ"}],
        ["007", null, "1.5", ["admins", "2024"], false, {"extra.id": 3}],
    ]);
    for text in [
        "---\n# email, password\nusers:\n  ann.lee:\n    disabled: false\n    displayname: Ann\n    password: HASH\n    \
         email: ann@example.com\n    groups: &all\n      - admins\n      - 2024\n    given_name: Ann\n    nickname: ''\n    \
         address:\n      country: NZ\n  007:\n    displayname: 1.5\n    password: '{CRYPT}HASH'\n    email: ''\n    \
         groups: *all\n    disabled: yes\n    extra: {id: 3, api_token: x}\n...\n",
        r#"{"users": {"ann.lee": {"displayname": "Ann", "password": "HASH", "email": "ann@example.com", "given_name": "Ann",
            "groups": ["admins", "2024"], "address": {"country": "NZ"}}, "007": {"displayname": "1.5", "password": "HASH",
            "groups": ["admins", "2024"], "disabled": true, "extra": {"id": 3}}}}"#,
    ] {
        assert_eq!(summary(text), expected);
    }
}

#[test]
fn no_user_of_authelias_file_is_lost_without_its_line() {
    for (rest, line, cause) in [
        ("  bob:\n    password: hunter2\n", 4, "\"bob\": `password` is not a password hash"),
        ("  bob:\n    displayname: Bob\n", 4, "`password` is missing"),
        ("  bob:\n    password: HASH\n    disabled: perhaps\n", 4, "true or false"),
        ("  bob: hunter2\n", 4, "indented"),
        ("  Ann:\n    password: HASH\n", 4, "also on line 2"),
        ("  ann:\n    password: HASH\n", 4, "duplicate key"),
        ("bob:\n  password: HASH\n", 4, "outside `users`"),
        ("bob:\n  Password: HASH\n", 4, "outside `users`"),
        ("    bob:\n      password: HASH\n", 2, "inside it"),
    ] {
        let faults = parse(&format!("users:\n  ann:\n    password: HASH\n{rest}")).err().expect(rest);
        assert!(matches!(&faults[..], [(at, fault)] if *at == line && fault.contains(cause)), "{rest}: {faults:?}");
        assert!(!faults[0].1.contains("hunter2"));
    }
}

#[test]
fn a_line_that_seems_to_keep_someone_out_or_to_be_a_user_draws_a_warning() {
    let authelia = |rest: &str| format!("users:\n  ann:\n    password: HASH\n{rest}\n");
    for (text, line, cause) in [
        (authelia("disabled: true"), 4, "outside any user"),
        (authelia("    disable: true"), 2, "`disable`"),
        (authelia("    extra:\n      disabled: true"), 2, "`extra.disabled`"),
        (authelia("#  bob:\n#    password: HASH"), 5, "commented out"),
        ("ann:HASH\n# bob:TEwvDh//mUHZ6\n# contact:admin@example.com".into(), 2, "\"bob\" is commented out"),
        ("ann:HASH\n;bob:HASH".into(), 2, "only `#`"),
    ] {
        let warnings = parse(&text).unwrap_or_else(|faults| panic!("{text}: {faults:?}")).warnings;
        assert!(matches!(&warnings[..], [(at, said)] if *at == line && said.contains(cause)), "{text}: {warnings:?}");
    }
}
