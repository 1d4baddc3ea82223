//! Exports as other systems and spreadsheets write them.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::store::Account;

mod dates;
mod other_gateways;

/// `HASH` in the text stands for a bcrypt hash.
fn parse(text: &str) -> Result<Import, Vec<(usize, String)>> {
    Import::parse(Path::new("export"), &text.replace("HASH", &bcrypt::hash("x", 4).unwrap()), &Settings::default(), 5)
}

#[test]
fn every_shape_of_export_gives_the_same_account() {
    let object = r#"{"_id": {"$oid": "7"}, "email": " Ann@example.com", "password": "HASH", "roles": ["a", "b"],
        "isActive": false, "createdAt": {"$date": "2024-02-01T10:30:00.120+01:00"}, "desk": "3", "note": null}"#;
    for text in [
        "id,email,passwordHash,roles,active,createdAt,desk\n7,Ann@example.com,HASH,\"a,b\",false,1706779800,3\n".into(),
        "sep=;\nUsers\n\nID;E-Mail;Password Hash;Role;Blocked;Created At;desk;\n;;;;;;;\n7;Ann@example.com;HASH;a|b;YES;2024-02-01 09:30;3;".into(),
        "uuid\temail\tpassword_digest\troles\tdeleted_at\tcreated_at\tdesk\tnote\n7\tAnn@example.com\tHASH\t{a,b}\t2025\t2024-02-01 04:30:00-05\t3\t\\N".into(),
        "uid, email, hash, roles, status, createdAt, desk\n7, \"Ann@example.com\", HASH, a;b, suspended, 1706779800000, 3".into(),
        format!("[{object},]"),
        format!("// exported today\n\n[{object}]"),
        format!("{{\"total\": 1, \"data\": [{object}]}}"),
        format!("{object}\n"),
    ] {
        let import = parse(&text).unwrap_or_else(|faults| panic!("{text}: {faults:?}"));
        let [account] = &import.accounts[..] else { panic!("{text}") };
        let Account { uid, login, key, roles, active, created_at, fields, .. } = account;
        assert_eq!(
            serde_json::json!([uid, login, key, roles, active, created_at, fields]),
            serde_json::json!(["7", "Ann@example.com", "ann@example.com", ["a", "b"], false, 1706779800, {"desk": "3"}]),
            "{text}"
        );
    }
}

#[test]
fn every_bad_row_is_reported_with_its_line_and_no_password() {
    let rows = [
        ("ann@example.com,HASH,1,true", ""),
        ("", ""),
        ("ANN@example.com,HASH,2,true", "also on line 2"),
        ("bob@example.com,hunter2,3,true", "`password` is not a password hash"),
        ("bob,HASH,4,true", "`email` must be an email address"),
        ("cy@example.com,HASH,1,true", "the uid \"1\" is also on line 2"),
        ("di@example.com,HASH,1.2E+17,true", "spreadsheet"),
        ("ed@example.com,HASH,5,maybe", "`active` must be true or false"),
        ("fay@example.com,HASH,6,true,x", "more cells"),
        ("gus@example.com,HASH,7", "cut short"),
        ("hal@example.com,,8,true", "no `passwordHash`"),
    ];
    let faults = parse(&format!("email,password,id,active\n{}", rows.map(|row| row.0).join("\n"))).err().unwrap();
    assert_eq!(faults.len(), rows.len() - 2);
    for (line, fault) in faults {
        assert!(fault.contains(rows[line - 2].1) && line > 3 && !fault.contains("hunter2"), "{line}: {fault}");
    }
}

#[test]
fn faults_in_json_have_their_lines() {
    let faults = parse("[\n{\"email\": \"a@b.c\",\n \"hash\": \"HASH\"},\n\n{\"email\": 1},\n7,\n{\n\"email\" \"x\"}]")
        .err()
        .unwrap();
    assert_eq!(faults.iter().map(|fault| fault.0).collect::<Vec<_>>(), [5, 6, 8]);
    for text in ["", "[]", "email,password\n", "a,b\n1,2", "[{\"email\": \"a@b.c\", \"hash\": \"HASH\"}"] {
        assert!(parse(text).is_err(), "{text}");
    }
}

#[test]
fn what_came_along_on_the_way_is_named() {
    for (text, line, cause) in [
        ("```csv\nemail,hash\na@b.c,HASH\n```", 1, "Markdown fence"),
        ("# a note\n[{\"email\": \"a@b.c\", \"hash\": \"HASH\", \"id\": 1008.5}]", 2, "spreadsheet"),
    ] {
        let faults = parse(text).err().unwrap();
        assert!(faults[0].0 == line && faults[0].1.contains(cause), "{faults:?}");
    }
}

#[test]
fn a_uid_that_a_data_frame_wrote_is_read_as_the_whole_number_with_a_warning() {
    let json = |id: &str| parse(&format!(r#"{{"login": "ann", "hash": "HASH", "id": {id}}}"#));
    let csv = |id: &str| parse(&format!("login;hash;id\nann;HASH;{id}"));
    for (import, uid, warning) in [
        (json("7.0"), "7", "the uid 7.0 is read as 7"),
        (json("1e3"), "1000", "the uid 1000.0 is read as 1000"),
        (json("\"7.0\""), "7.0", ""),
        (csv("70.00"), "70", "the uid 70.00 is read as 70"),
        (csv("1e3"), "1e3", ""),
        (parse("login,hash,id,role\nann,HASH,7,2.0"), "7", "2.0 stays as it is written, and is not 2"),
    ] {
        let Import { accounts, warnings, .. } = import.unwrap();
        assert_eq!((accounts[0].uid.as_str(), warnings.first().map_or("", |found| &found.1)), (uid, warning));
    }
    for refused in [json("7.50"), json("9007199254740993.0"), csv("7.5"), csv("1.23457E+11"), csv("9007199254740992.0")]
    {
        assert!(refused.err().unwrap()[0].1.contains("spreadsheet"));
    }
    assert!(parse("login,hash,id\nann,HASH,7\nbob,HASH,7.0").err().unwrap()[0].1.contains("also on line 2"));
}

#[test]
fn secrets_are_left_out_and_an_unverified_email_is_only_a_login() {
    let text =
        r#"{"email": "a@b.c", "hash": "HASH", "resetToken": "x", "mfa": {"seed": "x"}, "email_verified": false}"#;
    let import = parse(text).unwrap();
    assert_eq!(Vec::from_iter(import.left_out), ["mfa", "resetToken"]);
    assert!(import.accounts[0].fields.is_empty() && import.accounts[0].email.is_none());
}

#[test]
fn an_email_counts_as_verified_only_if_the_export_says_so_or_has_no_such_column() {
    for (column, cell, is_verified) in [
        ("desk", "", true),
        ("emailVerified", "true", true),
        ("emailVerified", "2024-02-01T09:30:00Z", true),
        ("emailVerified", "", false),
        ("email_verified_at", "2024-02-01 09:30:00", true),
        ("email_verified_at", "NULL", false),
        ("confirmed_at", "", false),
        ("EmailConfirmed", "0", false),
    ] {
        let import = parse(&format!("email,hash,{column}\na@b.c,HASH,{cell}")).unwrap();
        assert_eq!(import.accounts[0].email.is_some(), is_verified, "{column} {cell}");
    }
    assert!(parse(r#"{"email": "a@b.c", "hash": "HASH", "emailVerified": null}"#).unwrap().accounts[0].email.is_none());
    let without_nulls =
        r#"[{"email": "a@b.c", "hash": "HASH"}, {"email": "d@b.c", "hash": "HASH", "is_confirmed": 1}]"#;
    assert!(parse(without_nulls).unwrap().accounts.iter().map(|account| account.email.is_some()).eq([false, true]));
}

#[test]
fn a_locked_or_suspended_account_stays_out() {
    let import =
        parse("email,hash,locked_at,suspended\na@b.c,HASH,2024-02-01,no\nb@b.c,HASH,,yes\nc@b.c,HASH,,no").unwrap();
    assert_eq!(import.accounts.iter().map(|account| account.active).collect::<Vec<_>>(), [false, false, true]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn garbage_is_refused_without_a_panic(
        start in "(\\[|\\{\"users\":\\[|email,hash,createdAt\n)",
        rest in "([\\[\\]{}\",:;\n é0-9a+-]|a@b.c|\"email\"){0,30}",
    ) {
        prop_assert!(Import::parse(Path::new("export"), &(start + &rest), &Settings::default(), 0).is_err());
    }
}
