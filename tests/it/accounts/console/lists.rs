//! The console's lists of users, sessions and API keys.

use super::*;

on_every_store! {
    users_of_the_file_and_the_store_are_listed_searched_and_paged,
    sessions_and_keys_are_listed_for_everyone_or_for_one_user,
    no_query_makes_a_page_fail,
}

async fn users_of_the_file_and_the_store_are_listed_searched_and_paged(store: TestStore) {
    let folder = folder(&store.settings());
    let team: Vec<_> = (0..95).map(|number| format!("team{number:02}")).collect();
    add_to_file(&folder, team.iter().map(|login| (login.clone(), json!({"uid": format!("u-{login}")}))));
    let (gateway, mut root) = start_in(&folder).await;
    let stored = ["a_b@team.test", "axb@team.test", "zoe@other.test"].map(String::from);
    let mut uid = String::new();
    for login in &stored {
        uid = add_to_store(&gateway, login, &["guest"]).await;
    }

    assert_eq!(root.names("").await, [&["ann", "bob", "root"].map(String::from), &team[..], &stored].concat());
    assert_eq!(root.names("?q=TEAM").await, [&team, &stored[..2]].concat());
    for (words, found) in [("a_b", &stored[0]), ("+OTHER+", &stored[2]), (&uid, &stored[2]), ("u-team07", &team[7])] {
        assert_eq!(root.names(&format!("?q={words}")).await, [found.as_str()], "{words}");
    }
    for words in ["%25", "*", "nobody"] {
        assert_says(&root.open(&format!("?q={words}")).await, "No users were found");
    }
    let (ann, zoe) = (root.rows("?q=ann@example").await.concat(), root.rows("?q=zoe").await.concat());
    assert!(ann.contains("staff") && ann.contains("Users file"), "{ann}");
    assert!(zoe.contains("guest") && zoe.contains("Store"), "{zoe}");
    for name in [&uid, &stored[2]] {
        assert_says(&root.open(&format!("/user?user={name}")).await.expect(200), &uid);
    }
}

async fn sessions_and_keys_are_listed_for_everyone_or_for_one_user(store: TestStore) {
    let (gateway, mut root) = start(&store.settings()).await;
    let key = create_key(&gateway, "ann", "backup", &["staff"]).await;
    create_key(&gateway, "bob", "deploy", &[]).await;
    for _ in 0..52 {
        gateway.login_token("bob").await;
    }
    assert_eq!(root.names("/sessions").await.len(), 55);
    assert_eq!(root.names("/sessions?user=bob").await, ["bob"; 53]);
    assert_eq!(root.names("/sessions?user=u-ann").await, ["ann"]);
    assert_says(&root.open("/user?user=u-bob").await, "Show all");

    assert_eq!(root.names("/api-keys").await.len(), 2);
    assert_eq!(root.names("/api-keys?user=ann").await, ["backup"]);
    assert!(!root.open("/api-keys").await.text().contains(key.rsplit('_').next().unwrap()));
    for list in ["/sessions", "/api-keys"] {
        let page = root.open(&format!("{list}?user=nobody")).await.expect(400);
        assert_says(&page, "No user with that login or uid");
        assert!(page.text().contains(r#"value="nobody""#) && rows(&page.text()).is_empty());
    }
}

async fn no_query_makes_a_page_fail(store: TestStore) {
    let (_gateway, mut root) = start(&store.settings()).await;
    let long = "é".repeat(1000);
    let fields =
        ["?q", "?after", "/user?user", "/sessions?user", "/sessions?after", "/api-keys?user", "/api-keys?after"];
    let further = ["/routes?after", "/routes?url", "/audit?q", "/audit?after", "/audit?until", "?done"];
    for field in fields.into_iter().chain(further) {
        for value in ["a\0b", "store:\0", "'\"\\%[(", "18446744073709551615", "9999-12-31", &long] {
            let reply = root.open(&format!("{field}={}", encoded(value))).await;
            assert!(matches!(reply.status, 200 | 400 | 404), "{field}={value:?}: {}", reply.status);
        }
    }
}

#[tokio::test]
async fn markup_in_names_stays_text_on_every_page() {
    const MARKUP: &str = r#""><blink>"#;
    let folder = folder("");
    let entry = json!({"uid": format!("u{MARKUP}"), "displayName": MARKUP, "roles": [MARKUP, "</textarea><blink>"]});
    add_to_file(&folder, [(MARKUP.into(), entry)]);
    let (gateway, mut root) = start_in(&folder).await;
    create_key(&gateway, MARKUP, MARKUP, &[MARKUP]).await;
    let text = encoded(MARKUP);
    let asked = [format!("/user?user={text}"), format!("/audit?q={text}"), format!("/routes?url=/&user={text}")];
    for page in ["", "/sessions", "/api-keys"].into_iter().chain(asked.iter().map(String::as_str)) {
        let reply = root.open(page).await.expect(200);
        assert_says(&reply, MARKUP);
        assert!(!reply.text().contains("<blink"), "{page}");
    }
}
