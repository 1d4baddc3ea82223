//! Reading and editing real users files.

use std::{
    fs,
    os::unix::fs::{PermissionsExt, symlink},
    sync::Arc,
};

use serde_json::json;
use tempfile::TempDir;

use super::{
    edit::{Edit, Update, UpdateError},
    *,
};
use crate::users::{
    Provider, User, Verdict,
    password::{Hash, Passwords},
};

/// `HASH` in the text stands for a valid hash.
fn saved(name: &str, text: &str) -> (TempDir, Settings) {
    let folder = TempDir::new().unwrap();
    let mut settings = Settings::default();
    settings.users.static_users_file = folder.path().join(name);
    fs::write(&settings.users.static_users_file, text.replace("HASH", hash().as_str())).unwrap();
    (folder, settings)
}

fn content(settings: &Settings) -> String {
    fs::read_to_string(&settings.users.static_users_file).unwrap().replace(hash().as_str(), "HASH")
}

fn hash() -> Hash {
    "ab".repeat(32).parse().unwrap()
}

fn apply(settings: &Settings, login: &str, edit: Edit) -> Result<User, UpdateError> {
    edit::apply(settings, Update { login: login.into(), expected: None, edits: vec![edit] }).map(|entry| entry.user)
}

fn add(uid: &str) -> Edit {
    Edit::Add { uid: Some(uid.into()), display_name: None, email: None, roles: vec![], hash: hash() }
}

#[test]
fn values_are_read_as_meant_and_secrets_stay_out_of_the_user() {
    let text =
        "\u{FEFF}' Ann ':\r\n  secret: HASH\r\n  uid: 7\r\n  roles: admin\r\n  email:\r\n  pw: x\r\n  desk: 3\r\n";
    let (_folder, settings) = saved("users.yml", text);
    let file = UsersFile::load(&settings).unwrap();
    let expected = json!({"uid": "7", "login": "Ann", "displayName": "Ann", "roles": ["admin"], "desk": 3});
    assert_eq!(json!(file.by_login("aNN ").unwrap().user), expected);
}

#[test]
fn a_broken_user_is_named_with_line_and_cause() {
    for (second, cause) in [
        ("ann: {secret: HASH, uid: 2}", "same login"),
        ("bob: {secret: HASH, uid: 1}", "also the uid"),
        ("bob: {secret: HASH, uid: 1.0}", "1.0 without quotes is read as 1"),
        ("bob: {secret: HASH}", "`uid` is missing"),
        ("bob: {secret: HASH, uid: ''}", "empty"),
        ("bob: {secret: hunter2, uid: 2}", "not a password hash"),
        ("bob: {secret: HASH, uid: 2, disable: true}", "no effect"),
        ("bob: {secret: HASH, uid: 2, cy: {secret: HASH, uid: 3}}", "inside another user"),
        ("bob: hunter2", "section"),
    ] {
        let (_folder, settings) = saved("users.yml", &format!("Ann: {{secret: HASH, uid: 1}}\n{second}\n"));
        let message = UsersFile::load(&settings).unwrap_err().to_string();
        assert!(
            message.contains("users.yml:2") && message.contains(cause) && !message.contains("hunter2"),
            "{message}"
        );
    }
}

#[test]
fn a_uid_written_as_a_float_is_the_whole_number_and_survives_every_kind_of_rewrite() {
    for (written, uid, warning) in [
        ("7.0", "7", "7.0 is read as the uid 7."),
        ("7e0", "7", "7e0 is read as the uid 7."),
        ("1e3", "1000", "1e3 is read as the uid 1000."),
        ("-1.050E+2", "-105", "read as"),
        ("0.0", "0", "read as"),
        ("700e-2", "7", "read as"),
        ("9007199254740991.0", "9007199254740991", "read as"),
        ("9007199254740993.0", "9007199254740993.0", "stays as it is written"),
        ("1.2e+17", "1.2e+17", "stays as it is written"),
        ("7.50", "7.50", "stays as it is written"),
        ("7.00000000000000001", "7.00000000000000001", "stays as it is written"),
        ("\"7.0\"", "7.0", ""),
        ("7", "7", ""),
    ] {
        for (name, text) in [
            ("users.json", r#"{"ann": {"secret": "HASH", "uid": UID}}"#),
            ("users.yml", "ann:\n  secret: HASH\n  uid: UID\n"),
            ("users.yml", "ann: {secret: HASH, uid: UID}\n"),
        ] {
            let (_folder, settings) = saved(name, &text.replace("UID", written));
            let file = UsersFile::load(&settings).unwrap();
            let warnings: String = file.warnings().iter().map(ToString::to_string).collect();
            assert_eq!(file.by_login("ann").unwrap().user.uid, uid);
            assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{written}: {warnings}");
            apply(&settings, "bob", add("b")).unwrap();
            let changed = apply(&settings, "ann", Edit::Password("cd".repeat(32).parse().unwrap()));
            assert_eq!(changed.unwrap().uid, uid, "{text}");
        }
    }
}

#[test]
fn a_login_or_role_written_as_a_float_stays_as_it_is_written() {
    let (_folder, settings) = saved("users.yml", "1.0: {secret: HASH, uid: 1, roles: [2.0, '3.0']}");
    let file = UsersFile::load(&settings).unwrap();
    assert_eq!(file.by_login("1.0").unwrap().user.roles, ["2.0", "3.0"]);
    assert!(matches!(file.warnings(), [only] if only.message.contains("is not the role 2")));
}

#[test]
fn a_reload_does_not_take_a_half_saved_file_for_one_without_users() {
    let (_folder, settings) = saved("users.yml", "ann: {secret: HASH, uid: 1}");
    let file = UsersFile::load(&settings).unwrap();
    fs::remove_file(file.path()).unwrap();
    assert!(file.reload(&settings).is_err() && !UsersFile::load(&settings).unwrap().exists());
    fs::write(file.path(), "").unwrap();
    assert!(file.reload(&settings).is_err());
    fs::write(file.path(), "{}").unwrap();
    assert_eq!(file.reload(&settings).unwrap().changes_since(&file), [("1".into(), Change::Removed)]);
}

#[tokio::test]
async fn each_edit_shows_as_its_change_and_decides_the_next_login() {
    for name in ["users.json", "users.yml"] {
        let (_folder, settings) = saved(name, "");
        let user = apply(&settings, "Ann", add("1")).unwrap();
        let provider = FileProvider::new(UsersFile::load(&settings).unwrap(), Arc::new(Passwords::new(&settings)));
        assert_eq!(provider.authenticate("ann", "new password").await, Ok(Verdict::WrongPassword));
        let admin = User { roles: vec!["admin".into()], ..user.clone() };
        for (edit, change, verdict) in [
            (Edit::Password(Hash::new("new password").await.unwrap()), Change::Password, Verdict::Accepted(user)),
            (Edit::Disable, Change::Disabled, Verdict::Disabled),
            (Edit::Roles(admin.roles.clone()), Change::Roles, Verdict::Disabled),
            (Edit::Enable, Change::Details, Verdict::Accepted(admin)),
            (Edit::Remove, Change::Removed, Verdict::UnknownLogin),
        ] {
            apply(&settings, "ANN", edit).unwrap();
            let file = provider.current().reload(&settings).unwrap();
            assert_eq!(file.changes_since(&provider.current()), [("1".into(), change)]);
            provider.replace(file);
            assert_eq!(provider.find("1").await.unwrap().is_some(), matches!(verdict, Verdict::Accepted(_)));
            assert_eq!(provider.authenticate("ann", "new password").await, Ok(verdict));
        }
    }
}

#[test]
fn an_edit_of_yaml_leaves_all_other_lines_alone() {
    let ann = "# Staff\nann: &staff\n    secret: HASH\n    uid: 1.50 # since 2019\n";
    let bob = "\n# Guests\nbob:\n  <<: *staff\n  uid: 007\n";
    let (_folder, settings) =
        saved("users.yml", &format!("{ann}    roles: # few\n    - a\n    - b\n{bob}  roles: []\n"));
    apply(&settings, "ann", Edit::Roles(vec!["x: y".into()])).unwrap();
    apply(&settings, "bob", Edit::Disable).unwrap();
    apply(&settings, "no: #1", add("3")).unwrap();
    let added = "\"no: #1\":\n  secret: \"HASH\"\n  uid: \"3\"\n  roles: []\n";
    assert_eq!(
        content(&settings),
        format!("{ann}    roles: [\"x: y\"] # few\n{bob}  roles: []\n  disabled: true\n{added}")
    );
}

#[test]
fn an_edit_never_reaches_another_user_through_an_anchor() {
    let (_folder, settings) = saved("users.yml", "ann: &a\n  secret: HASH\n  uid: 1\nbob:\n  <<: *a\n  uid: 2\n");
    apply(&settings, "ann", Edit::Roles(vec!["admin".into()])).unwrap();
    assert!(UsersFile::load(&settings).unwrap().by_login("bob").unwrap().user.roles.is_empty());
}

#[test]
fn an_edit_of_json_keeps_unknown_fields_layout_mode_and_a_symlink() {
    let text = "{\r\n\t\"ann\": {\r\n\t\t\"secret\": \"HASH\",\r\n\t\t\"uid\": 7,\r\n\t\t\"pw\": \"x\",\r\n\t\t\"rate\": 2.0\r\n\t}\r\n}\r\n";
    let (folder, mut settings) = saved("real.json", text);
    fs::set_permissions(&settings.users.static_users_file, fs::Permissions::from_mode(0o640)).unwrap();
    let link = folder.path().join("users.json");
    symlink("real.json", &link).unwrap();
    settings.users.static_users_file = link.clone();
    apply(&settings, "ann", Edit::Disable).unwrap();
    apply(&settings, "ann", Edit::Enable).unwrap();
    assert_eq!(content(&settings), text);
    assert!(link.is_symlink());
    assert_eq!(link.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_refused_edit_leaves_the_file_untouched() {
    let plain = r#"{"ann": {"secret": "HASH", "uid": 1}}"#;
    for (text, login, edit, cause) in [
        (plain, "ANN", add("2"), "already has"),
        (plain, "bob", add("1"), "also the uid"),
        (plain, "bob", Edit::Remove, "has no user"),
        (plain, "a\nb", add("2"), "line break"),
        ("// staff\n{}", "bob", add("2"), "comments"),
    ] {
        let (_folder, settings) = saved("users.json", text);
        assert!(apply(&settings, login, edit).unwrap_err().to_string().contains(cause), "{cause}");
        assert_eq!(content(&settings), text);
    }
}

#[test]
fn an_update_makes_all_its_edits_or_none_and_only_on_the_user_that_was_read() {
    let text = "ann:\n  secret: HASH # hers\n  active: no\n  uid: 1\n  lockedAt: 2024-02-01\n# more\n";
    let (_folder, settings) = saved("users.yml", text);
    let read = UsersFile::load(&settings).unwrap().by_login("ann").unwrap().clone();
    let update = |login: &str, expected: &Entry, last: Edit| {
        let edits = vec![Edit::Roles(vec!["a".into()]), last];
        edit::apply(&settings, Update { login: login.into(), expected: Some(expected.clone()), edits })
    };
    for (login, stale) in [
        ("ann", Entry { user: User { uid: "2".into(), ..read.user.clone() }, ..read.clone() }),
        ("ann", Entry { user: User { roles: vec!["b".into()], ..read.user.clone() }, ..read.clone() }),
        ("ann", Entry { hash: "cd".repeat(32).parse().unwrap(), ..read.clone() }),
        ("ann", Entry { disabled: false, ..read.clone() }),
        ("bob", read.clone()),
    ] {
        assert!(matches!(update(login, &stale, Edit::Enable), Err(UpdateError::Outdated)));
    }
    assert!(matches!(update("ann", &read, add("2")), Err(UpdateError::Refused(_))));
    assert_eq!(content(&settings), text);
    assert!(!update("ann", &read, Edit::Enable).unwrap().disabled);
    assert_eq!(content(&settings), "ann:\n  secret: HASH # hers\n  uid: 1\n  roles: [\"a\"]\n# more\n");
}

#[test]
fn editors_at_the_same_moment_lose_nothing() {
    let (_folder, settings) = saved("users.json", "{}");
    std::thread::scope(|scope| {
        for login in ('a'..='l').map(String::from) {
            let settings = &settings;
            scope.spawn(move || apply(settings, &login, add(&login)).unwrap());
        }
    });
    assert_eq!(UsersFile::load(&settings).unwrap().entries().len(), 12);
}
