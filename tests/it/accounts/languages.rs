//! The languages of the pages, and an operator's own texts.

use super::console::assert_says;
use crate::{
    browsers::Jar,
    harness::{Folder, Gateway, Reply},
};

const OWN: &str = "pages: {messages: texts}";

/// A built-in text that has no variable.
fn built_in(tag: &str, id: &str) -> String {
    let file = std::fs::read_to_string(format!("{}/src/i18n/locales/{tag}.ftl", env!("CARGO_MANIFEST_DIR"))).unwrap();
    file.lines().find_map(|line| line.strip_prefix(id)?.strip_prefix(" = ")).unwrap().into()
}

async fn sign_in_page(gateway: &Gateway, wishes: &str) -> Reply {
    Jar::at(gateway.address).with("accept-language", wishes).open("/auth/signin").await.expect(200)
}

#[track_caller]
fn assert_in(page: &Reply, tag: &str, words: &str) {
    assert_eq!(page.header("content-language"), Some(tag), "{page:?}");
    assert!(page.text().contains(&format!(r#"<html lang="{tag}""#)), "{page:?}");
    assert_says(page, words);
}

#[tokio::test]
async fn pages_form_errors_error_pages_and_the_console_come_in_each_language() {
    let gateway = Gateway::start("routes: [{path: /staff, roles: staff, upstream: whoami}]").await;
    for tag in ["en", "de", "fr", "es", "zh", "ja"] {
        let mut jar = Jar::at(gateway.address).with("accept-language", tag);
        let assert_has = |page: Reply, id| {
            assert_in(&page, tag, &built_in(tag, id));
            assert!(tag == "en" || built_in(tag, id) != built_in("en", id));
            assert!(!page.text().contains("[[") && !page.text().contains("{ $"), "{page:?}");
        };
        assert_has(jar.open("/auth/signin").await, "field-password");
        assert_has(jar.submit("/auth/signin", &[("login", tag), ("password", "wrong")]).await, "refused-login");
        assert_has(jar.open("/nowhere").await.expect(404), "error-404-title");
        jar.sign_in("root", "").await.expect(303);
        assert_has(jar.open("/staff").await.expect(403), "use-another-account");
        assert_has(jar.open("/auth/account").await, "devices-lead");
        assert_has(jar.open("/auth/account/apps").await, "apps-title");
        for page in ["", "/user?user=root", "/invitations", "/sessions", "/api-keys", "/routes?url=/", "/audit"] {
            assert_has(jar.open(&format!("/auth/admin/console{page}")).await.expect(200), "console-audit");
        }
        assert_has(jar.open("/auth/admin/console/audit?until=x").await, "console-bad-date");
    }
    let to_program = gateway.get("/staff").header("accept-language", "de").await.expect(401);
    assert_eq!(to_program.header("content-language"), None);
}

#[tokio::test]
async fn the_most_wanted_language_on_offer_wins_and_english_is_the_fallback() {
    let gateway = Gateway::start("").await;
    for (wishes, tag) in [
        ("de-CH", "de"),
        ("fr-CA, en;q=0.9", "fr"),
        ("es-419,es;q=0.9", "es"),
        ("zh-Hans-CN", "zh"),
        ("JA", "ja"),
        ("en;q=0.2, fr;q=0.8", "fr"),
        ("nl, de;q=0.5", "de"),
        ("de;q=0", "en"),
        ("de;q=NaN", "en"),
        ("nl", "en"),
        ("*", "en"),
        ("", "en"),
        (";;,=é<b>", "en"),
    ] {
        assert_eq!(sign_in_page(&gateway, wishes).await.header("content-language"), Some(tag), "{wishes}");
    }
}

#[tokio::test]
async fn pages_language_sets_one_for_everyone_and_must_be_on_offer() {
    let gateway = Gateway::start("pages: {language: de}").await;
    assert_in(&sign_in_page(&gateway, "fr").await, "de", &built_in("de", "field-login"));
    for tag in ["it", "german"] {
        let refusal = Folder::with(&format!("pages: {{language: {tag}}}")).refusal_to_start().await;
        assert!(refusal.contains("one of de, en, es, fr, ja, zh"), "{refusal}");
    }
}

#[tokio::test]
async fn own_files_add_a_language_or_replace_a_text_however_they_were_saved_and_stay_text() {
    let folder = Folder::with(OWN);
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    folder.write("texts/it.ftl", "\u{FEFF}sign-in-title = Accedi\r\nto-continue =\r\n    per { $site }\r\n");
    folder.write("texts/de.ftl", utf16("\u{FEFF}sign-in-title = Grüß dich\r\n"));
    folder.write("texts/de-AT/pages.ftl", "field-login = Servus");
    folder.write("texts/ar.ftl", "sign-in-title = دخول");
    folder.write("texts/en.ftl", "sign-in-title = <blink>\"Hi\"\nrefused-login = <blink>No");
    folder.write("texts/README.md", "No Fluent.");
    let gateway = folder.start().await;
    for (wishes, tag, words) in [
        ("it-IT", "it", "Accedi"),
        ("it", "it", "per doorkeeper"),
        ("it", "it", "Login or email"),
        ("de", "de", "Grüß dich"),
        ("de-DE", "de", &built_in("de", "field-login")),
        ("de-AT", "de-AT", "Servus"),
        ("de-AT", "de-AT", "Grüß dich"),
        ("de-AT", "de-AT", &built_in("de", "field-password")),
        ("fr", "fr", &built_in("fr", "sign-in-title")),
        ("nl", "en", "<blink>\"Hi\""),
    ] {
        let page = sign_in_page(&gateway, wishes).await;
        assert_in(&page, tag, words);
        assert!(!page.text().contains("<blink"));
    }
    assert!(sign_in_page(&gateway, "ar").await.text().contains(r#"dir="rtl""#));
    let refused = Jar::at(gateway.address).submit("/auth/signin", &[("login", "ann"), ("password", "wrong")]).await;
    assert_says(&refused, "<blink>No");
    assert!(!refused.text().contains("<blink"));
}

#[tokio::test]
async fn check_names_the_file_and_the_line_of_a_bad_text() {
    for (file, text, place, fault) in [
        ("de.ftl", "or = oder\r\n\r\nsign-in: Los\r\n", "de.ftl:3", "is not Fluent"),
        ("de.ftl", "or = oder\nsign-in = { Los\n", "de.ftl:2", "is not Fluent"),
        ("de/a.ftl", "# Ours\nsing-in = Los\n", "a.ftl:2", "there is no text `sing-in`"),
        ("de.ftl", "\n\nto-continue = zu { $seite }\n", "de.ftl:3", "$seite"),
        ("de.ftl", "time-days = { $count ->\n [one] { $zahl } Tag\n *[other] Tage\n}\n", "de.ftl:1", "$zahl"),
        ("de.ftl", &format!("\nor = {}", "{".repeat(20_000)), "de.ftl:2", "brackets inside each other"),
        ("de.ftl", "or = { or }\n", "de.ftl:1", "its own text"),
        ("german.ftl", "or = oder\n", "german.ftl", "is not named after a language"),
        ("de.txt", "or = oder\n", "default.yml:1", "holds no Fluent file"),
    ] {
        let folder = Folder::with(OWN);
        folder.write(&format!("texts/{file}"), text);
        let output = folder.run(&["check"]).await;
        let all = output.stdout + &output.stderr;
        assert!(output.code == Some(1) && all.contains(place) && all.contains(fault), "{text}: {all}");
        assert!(folder.refusal_to_start().await.contains(fault));
    }
}

#[tokio::test]
async fn what_schema_messages_prints_is_the_start_of_a_translation() {
    let english = Folder::empty().run(&["schema", "messages"]).await.ok();
    let folder = Folder::with("pages: {messages: texts, language: nl}");
    folder.write("texts/nl.ftl", english.replace("field-password = Password", "field-password = Wachtwoord"));
    assert_in(&sign_in_page(&folder.start().await, "en").await, "nl", "Wachtwoord");
}
