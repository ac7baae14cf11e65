//! Which headers mark a form as another site's. The endpoint table sends each server function one such form.

use super::start;
use crate::support::{Answer, VIEWER, browser::Browser, team::Team};

/// Whether a form with this `Sec-Fetch-Site` and `Origin` is taken.
async fn is_taken(team: &Team, site: Option<&str>, origin: Option<&str>) -> bool {
    let mut browser = team.owner.browser();
    browser.headers.remove("sec-fetch-site");
    browser.headers.extend(site.map(|site| ("sec-fetch-site", site.to_owned())));
    browser.headers.extend(origin.map(|origin| ("origin", origin.to_owned())));
    let before = team.app.stored_rows().await;
    let answer = browser.post("rename", &[("name", &format!("{site:?} {origin:?}"))]).await;
    let is_taken = team.app.stored_rows().await != before;
    if !is_taken {
        assert!(answer.cookies().is_empty());
        assert_is_refusal(&mut browser, answer).await;
    }
    is_taken
}

async fn assert_is_refusal(browser: &mut Browser, answer: Answer) {
    let page = browser.follow("", answer).await;
    assert_eq!(page.status, 403);
    assert!(page.text.contains(", so nothing was done."), "{}", page.text);
}

#[tokio::test]
async fn sec_fetch_site_decides_where_a_browser_sends_it() {
    let team = Team::new().await;
    for (site, expected) in [("same-origin", true), ("none", true), ("same-site", false), ("cross-site", false)] {
        assert_eq!(is_taken(&team, Some(site), Some("https://muster.test")).await, expected, "{site}");
    }
}

#[tokio::test]
async fn otherwise_the_origin_must_be_the_public_url() {
    let team = Team::new().await;
    for origin in [
        "null",
        "",
        "https://other.test",
        "https://muster.test.other.test",
        "https://muster.test:8443",
        "http://muster.test",
    ] {
        assert!(!is_taken(&team, None, Some(origin)).await, "{origin}");
    }
    assert!(is_taken(&team, None, Some("https://muster.test")).await);
    assert!(is_taken(&team, None, None).await, "a client that is no browser");
}

#[tokio::test]
async fn without_tls_the_origin_may_also_be_the_host_that_was_asked() {
    let team = Team::with(|flags| flags.public_url = Some("http://localhost:3000".into())).await;
    for (origin, expected) in
        [("http://muster.test", true), ("http://muster.test:81", false), ("http://other.test", false)]
    {
        assert_eq!(is_taken(&team, None, Some(origin)).await, expected, "{origin}");
    }
}

#[tokio::test]
async fn another_site_cannot_upload_a_list() {
    let (team, owner, _) = start().await;
    let mut browser = owner.with_header("sec-fetch-site", "same-site");
    let fields = [("role_id".into(), VIEWER.to_string()), ("send".into(), "true".into())];
    let answer = team.app.unchanged_by(browser.upload("/t/acme/import", &fields, "a.csv", "jane@example.com")).await;
    assert_is_refusal(&mut browser, answer).await;
}

#[tokio::test]
async fn a_link_from_another_site_opens_its_page() {
    let (_team, owner, _) = start().await;
    assert_eq!(owner.with_header("sec-fetch-site", "cross-site").open("/t/acme/team").await.heading(), "Members");
}
