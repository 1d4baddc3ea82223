//! Accounts that OpenLDAP keeps out, and what the log says of each refusal.

use super::{assert_refused, login_token, renewed};
use crate::{harness::Gateway, providers::slapd::Slapd};

const POLICY: &str = "cn=policy,dc=test";

#[tokio::test]
#[ignore = "needs slapd"]
async fn an_administrators_lock_ends_sessions_and_a_lockout_does_not() {
    let slapd = Slapd::start(true).await;
    let mut manager = slapd.as_manager().await;
    let policy = [
        ("objectClass", ["device", "pwdPolicy"].into()),
        ("pwdAttribute", ["userPassword"].into()),
        ("pwdLockout", ["TRUE"].into()),
        ("pwdMaxFailure", ["1"].into()),
    ];
    manager.add(POLICY, policy.into()).await.unwrap().success().unwrap();
    let gateway = Gateway::start(&format!("providers: [{}]", slapd.provider(&slapd.urls[1], ""))).await;
    let signed_in = async |login: &str| {
        let dn = format!("cn={login},ou=people,dc=test");
        slapd.add_person(&dn, login).await;
        slapd.set(&dn, "pwdPolicySubentry", POLICY).await;
        (dn, login_token(&gateway, login, &slapd.password).await)
    };

    for (login, attribute, value, cause) in [
        ("cy", "pwdAccountLockedTime", "000001010000Z", "the account is disabled (`pwdAccountLockedTime`)"),
        ("di", "pwdEndTime", "20200101000000Z", "the account has expired (`pwdEndTime`)"),
    ] {
        let (dn, token) = signed_in(login).await;
        slapd.set(&dn, attribute, value).await;
        gateway.renew(&token).await.expect(400);
        assert_eq!(gateway.logged(cause).await["reason"], format!("{dn}: {cause}"));
        assert_refused(&gateway, login, &slapd.password, cause).await;
    }

    let (_, token) = signed_in("ed").await;
    assert_refused(&gateway, "ed", "a stranger's guess", "the password is wrong").await;
    assert_refused(&gateway, "ed", &slapd.password, "the account is locked out").await;
    assert_eq!(renewed(&gateway, &token).await["sub"], "ed");

    let (dn, token) = signed_in("flo").await;
    slapd.set(POLICY, "pwdMaxAge", "3600").await;
    let change = vec![ldap3::Mod::Replace("pwdChangedTime", ["20200101000000Z"].into())];
    manager.with_controls(ldap3::controls::RelaxRules).modify(&dn, change).await.unwrap().success().unwrap();
    assert_refused(&gateway, "flo", &slapd.password, "the password has expired").await;
    assert_eq!(renewed(&gateway, &token).await["sub"], "flo");
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_login_that_matches_no_single_entry_is_logged_with_the_setting_to_change() {
    let slapd = Slapd::start(true).await;
    for (name, uid) in [("a", "twin"), ("b", "twin"), ("c", "bo b")] {
        slapd.add_person(&format!("cn={name},ou=people,dc=test"), uid).await;
    }
    let gateway = Gateway::start(&format!("providers: [{}]", slapd.provider(&slapd.urls[1], ""))).await;
    for (login, cause) in [
        ("twin", "cn=a,ou=people,dc=test and cn=b,ou=people,dc=test. Narrow `ldap.filter`"),
        ("a mistyped password", "corp: no entry below `ldap.baseDn`"),
        ("bo  b", "cn=c,ou=people,dc=test: the login is spelt differently"),
    ] {
        assert_refused(&gateway, login, &slapd.password, cause).await;
    }
    assert!(!gateway.log().contains("a mistyped password") && !gateway.log().contains(&slapd.password));
}
