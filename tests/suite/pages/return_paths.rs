//! `next` and `back` lead only to Muster's own pages.

use muster::web::with_query;

use super::{CREDENTIALS, start};

const ELSEWHERE: [&str; 7] = [
    "https://other.test/",
    "//other.test",
    "/\\other.test",
    "/\t/other.test",
    "javascript:void(0)",
    "other.test",
    "/account\r\nset-cookie: a=b",
];

#[tokio::test]
async fn signing_in_returns_to_the_page_that_was_asked_for() {
    let (_team, _, mut nobody) = start().await;
    let url = "/t/acme/team?q=a%26b&dialog=invite";
    let page = nobody.fill(url, "sign-in", &[CREDENTIALS[0], ("password", "a wrong one")]).await;
    assert_eq!(nobody.submit(&page, "sign-in", &CREDENTIALS).await.url, url);
}

#[tokio::test]
async fn a_form_whose_sign_in_has_ended_leads_back_to_itself() {
    let (team, mut owner, _) = start().await;
    let dialog = owner.open("/account?dialog=name").await;
    team.owner.trigger("/auth/logout").await.expect(200);
    let page = team.app.unchanged_by(owner.submit(&dialog, "rename", &[("name", "Jane")])).await;
    assert_eq!(page.toast(), Some("Your session has ended. Sign in again to continue."));
    assert_eq!(owner.submit(&page, "sign-in", &CREDENTIALS).await.url, dialog.url);
}

#[tokio::test]
async fn a_form_ignores_a_way_on_that_leaves_the_site() {
    let (_team, mut owner, mut nobody) = start().await;
    for target in ELSEWHERE {
        assert_eq!(nobody.post("sign-in", &[CREDENTIALS[0], CREDENTIALS[1], ("next", target)]).await.leads_to(), "/");
        assert_eq!(nobody.post("sign-out", &[("next", target)]).await.leads_to(), "/sign-in");
        for name in ["Jane", ""] {
            assert_eq!(owner.post("rename", &[("name", name), ("back", target)]).await.leads_to(), "/");
        }
        assert_eq!(nobody.post("rename", &[("name", "Jane"), ("back", target)]).await.leads_to(), "/sign-in?next=%2F");
    }
}

#[tokio::test]
async fn a_page_ignores_a_way_on_that_leaves_the_site() {
    let (team, mut owner, mut nobody) = start().await;
    team.app.follow_confirmation(&team.owner, CREDENTIALS[0].1).await.expect(200);
    for target in ELSEWHERE {
        assert_eq!(nobody.open(&with_query("/sign-in", "next", target)).await.field("next").value(), Some("/"));
        assert_eq!(owner.fetch("GET", &with_query("/confirm-address", "next", target)).await.leads_to(), "/");
    }
    assert_eq!(owner.fetch("GET", "/confirm-address?next=/account").await.leads_to(), "/account");
}

#[tokio::test]
async fn a_path_that_looks_like_a_host_makes_no_link_to_it() {
    let (_team, mut owner, _) = start().await;
    // A browser stays on the site for this path, and asks it for the one below.
    assert_eq!(owner.post("sign-out", &[("next", "/.//other.test")]).await.leads_to(), "/.//other.test");
    let page = owner.open("//other.test").await;
    assert_eq!(page.one(".toast").one("a").attribute("href"), Some("/"));
}
