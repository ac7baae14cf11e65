//! How a form's result reaches the next page.

use futures_util::future::join_all;

use super::{CREDENTIALS, INVITE_DIALOG, start};
use crate::support::{PASSWORD, VIEWER, browser::FLASH, team::OWNER_EMAIL};

const RENAME: [(&str, &str); 2] = [("name", "Jane"), ("back", "/account?dialog=name")];

#[tokio::test]
async fn a_result_shows_once_and_outlasts_redirects() {
    let (_team, mut owner, _) = start().await;
    assert_eq!(owner.post("rename", &RENAME).await.leads_to(), "/account");
    let page = owner.open("/").await;
    assert_eq!((page.url.as_str(), page.toast()), ("/t/acme", Some("Your name is changed.")));
    assert!(!owner.cookies.contains_key(FLASH));
    assert_eq!(owner.open("/account").await.toast(), None);
}

#[tokio::test]
async fn a_result_that_is_a_minute_old_or_altered_is_dropped() {
    let (team, mut owner, _) = start().await;
    owner.post("rename", &RENAME).await.leads_to();
    let mut altered = owner.clone();
    altered.cookies.get_mut(FLASH).unwrap().replace_range(..8, "AAAAAAAA");
    assert_eq!(altered.open("/account").await.toast(), None);
    assert!(!altered.cookies.contains_key(FLASH));
    team.app.advance(59);
    assert!(owner.clone().open("/account").await.toast().is_some());
    team.app.advance(1);
    assert_eq!(owner.open("/account").await.toast(), None);
}

#[tokio::test]
async fn a_secret_shows_once_and_stands_in_no_header() {
    let (team, mut owner, _) = start().await;
    let fields = [("tenant", "acme"), ("name", "Sync"), ("role_id", "5"), ("back", "/t/acme/api-keys?dialog=create")];
    let answer = owner.post("create-api-key", &fields).await;
    let (url, headers) = (answer.leads_to().to_owned(), format!("{:?}", answer.headers));
    assert_eq!(url, "/t/acme/api-keys?dialog=secret");

    let page = owner.open(&url).await;
    let texts = page.one("dialog").descendants().into_iter().map(|element| &element.text);
    let secret = texts.filter(|text| text.starts_with("muster_key_")).min_by_key(|text| text.len()).unwrap();
    let mut program = team.owner.clone();
    program.token = Some(secret.clone());
    program.get("/team").await.expect(200);
    assert!(!headers.contains(secret));
    assert!(!owner.fetch("GET", &url).await.text.contains(secret));
}

#[tokio::test]
async fn a_refusal_returns_to_its_form_with_all_but_the_password() {
    let (_team, mut owner, mut nobody) = start().await;
    let dialog = "/account?dialog=address";
    let page = owner.fill(dialog, "change-address", &[("email", "no address"), ("password", PASSWORD)]).await;
    assert_eq!((page.url.as_str(), page.toast()), (dialog, None));
    let (email, password) = (page.field("email"), page.field("password"));
    assert_eq!((email.value(), email.attribute("aria-invalid")), (Some("no address"), Some("true")));
    assert_eq!((password.value(), password.attribute("aria-invalid")), (Some(""), None));

    // Leptos itself would send the error back in the query of the referring page.
    nobody.headers.insert("referer", "https://muster.test/sign-in".into());
    let page = nobody.fill("/sign-in", "sign-in", &[CREDENTIALS[0], ("password", "a wrong one")]).await;
    assert_eq!((page.url.as_str(), page.field("email").value()), ("/sign-in", Some(OWNER_EMAIL)));
    assert!(page.one(".notice").text.starts_with("The email address or password is incorrect."));
}

#[tokio::test]
async fn a_result_too_large_for_a_cookie_is_shown_in_place() {
    let (team, mut owner, _) = start().await;
    team.app.verify_addresses().await;
    let addresses: Vec<_> = (0..300).map(|number| format!("person{number}@example.com")).collect();
    let list = format!("{}\ntypo@", addresses.join("\n"));
    let page = team.app.unchanged_by(owner.fill(INVITE_DIALOG, "invite", &[("addresses", &list)])).await;
    assert_eq!(page.headers["content-location"], INVITE_DIALOG);
    assert_eq!(page.field("addresses").value(), Some(list.as_str()));
    assert!(page.one(".field-error").text.contains("typo@"), "{}", page.text);
    assert!(!owner.cookies.contains_key(FLASH));

    let page = owner.submit(&page, "invite", &[("addresses", &addresses.join("\n"))]).await;
    assert_eq!((page.url.as_str(), page.toast()), ("/t/acme/invitations", Some("Invited 300 of 300.")));
}

#[tokio::test]
async fn a_large_result_keeps_its_message_if_its_page_leads_elsewhere() {
    let (team, mut owner, _) = start().await;
    let jane = team.add("jane", VIEWER).await;
    let ids: Vec<_> = (jane.id..jane.id + 100).map(|id| id.to_string()).collect();
    let mut fields = vec![("tenant", "acme"), ("operation", "remove"), ("back", "/t/acme/team?per_page=1&page=2")];
    fields.extend(ids.iter().map(|id| ("ids[]", id.as_str())));
    let answer = owner.post("change-members", &fields).await;
    let page = owner.follow("", answer).await;
    assert_eq!(page.url, "/t/acme/team?per_page=1&page=1");
    assert_eq!(page.toast(), Some("Removed 1 member. Skipped 99:"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn visitors_at_the_same_time_each_get_their_own_pages_and_results() {
    let (team, ..) = start().await;
    let mut visits = Vec::new();
    for name in ["ann", "bob", "cy", "di"] {
        let mut browser = team.add(name, VIEWER).await.browser();
        visits.push(async move {
            for round in 0..10 {
                let name = format!("{name} {round}");
                let page = browser.fill("/account?dialog=name", "rename", &[("name", &name)]).await;
                assert_eq!(page.toast(), Some("Your name is changed."));
                assert_eq!(page.one(".sidebar-account").one("bdi").text, name);
            }
        });
    }
    for outcome in join_all(visits.into_iter().map(tokio::spawn)).await {
        outcome.unwrap();
    }
}
