//! Bad input that is about no one form. The endpoint table spoils each form's own values.

use muster::model::import::MAX_BYTES;

use super::{CREDENTIALS, INVITE_DIALOG, JANE, start};
use crate::support::{VIEWER, team::OWNER_EMAIL};

#[tokio::test]
async fn a_form_may_have_64_kib() {
    let (team, mut owner, _) = start().await;
    let form = "back=/account&name=Jane&padding=";
    let padded = |length: usize| form.to_owned() + &"x".repeat(length - form.len());
    let answer = team.app.unchanged_by(owner.post_bytes("/actions/rename", padded(65_537))).await;
    let page = owner.follow("/actions/rename", answer).await;
    assert_eq!(page.status, 413);
    assert!(page.text.contains("larger than the limit of 64 KiB"), "{}", page.text);
    assert_eq!(owner.post_bytes("/actions/rename", padded(65_536)).await.leads_to(), "/account");
    assert_eq!(owner.open("/account").await.toast(), Some("Your name is changed."));
}

#[tokio::test]
async fn only_someone_who_is_signed_in_may_send_a_longer_list_of_addresses() {
    let (_team, mut owner, mut nobody) = start().await;
    let list = format!("{JANE}{}", " ".repeat(70_000));
    assert_eq!(nobody.post("invite", &[("addresses", &list)]).await.status, 413);
    let page = owner.fill(INVITE_DIALOG, "invite", &[("addresses", &list)]).await;
    assert_eq!(page.toast(), Some("Invited jane@example.com."));
}

#[tokio::test]
async fn a_form_that_cannot_be_read_says_so_and_keeps_its_input() {
    let (team, mut owner, _) = start().await;
    let typed = [("name", "Renamed"), ("idle_days", "99999999999999999999")];
    let page = team.app.unchanged_by(owner.fill("/t/acme/settings", "update-organization", &typed)).await;
    let form = page.form("update-organization");
    assert!(form.one(".notice").text.contains("a number that is too large"), "{}", form.text);
    assert_eq!(form.field("name").value(), Some("Renamed"));

    let message = owner.asking_for_json().post("rename", &[]).await.invalid_at(&["form"]);
    assert_eq!(message, "This form is missing the field name. Fill it in, or reload the page.");
}

#[tokio::test]
async fn a_time_without_a_zone_is_utc_and_an_impossible_one_is_refused_at_its_field() {
    let (team, mut owner, _) = start().await;
    let jane = team.add("jane", VIEWER).await;
    let dialog = owner.open(&format!("/t/acme/team?dialog=end-date&id={}", jane.id)).await;
    for time in
        ["2031-02-30T10:00", "2029-01-01T10:00", "9999-12-31T23:59", "-009999-01-01T00:00", "275760-09-13T00:00"]
    {
        let page = team.app.unchanged_by(owner.submit(&dialog, "set-end-date", &[("access_expires_at", time)])).await;
        assert_eq!(page.form("set-end-date").all(".field-error").len(), 1, "{time}");
    }
    owner.submit(&dialog, "set-end-date", &[("access_expires_at", "2031-02-03T10:00")]).await;
    assert_eq!(team.member(&jane).await["access_expires_at"], "2031-02-03T10:00:00Z");
}

#[tokio::test]
async fn ids_of_nothing_in_a_selection_are_skipped() {
    let (team, mut owner, _) = start().await;
    for (action, operation, said) in [
        ("change-members", "remove", "Removed 0 members. Skipped 2:"),
        ("change-invitations", "cancel", "Cancelled 0 invitations. Skipped 2:"),
    ] {
        let fields = [("tenant", "acme"), ("operation", operation), ("ids[]", "-1"), ("ids[]", "9223372036854775807")];
        let answer = team.app.unchanged_by(owner.post(action, &fields)).await;
        assert_eq!(owner.follow("", answer).await.toast(), Some(said));
    }
}

#[tokio::test]
async fn a_bad_query_gets_a_page_that_names_it() {
    let (_team, mut owner, _) = start().await;
    for (path, query, named) in [
        ("team", "page=-1", "page"),
        ("team", "page=1&page=2", "page"),
        ("team", "per_page=201", "200"),
        ("team", "status=gone", "status"),
        ("invitations", "show=x", "show"),
        ("activity", "days=99999", "days"),
        ("activity", "cursor=x", "cursor"),
        ("activity/export", "", "format"),
        ("history", "at=yesterday", "date"),
        ("history", "permission=%00", "permission"),
    ] {
        let page = owner.open(&format!("/t/acme/{path}?{query}")).await;
        assert_eq!(page.status, 422, "{query}");
        assert!(page.one(".empty").text.contains(named), "{query}: {}", page.text);
    }
    assert_eq!(owner.open("/t/acme/team?page=4294967295").await.url, "/t/acme/team?page=1");
}

#[tokio::test]
async fn a_dialog_about_nothing_leaves_its_page_standing() {
    let (_team, mut owner, _) = start().await;
    for query in
        ["team?dialog=remove&id=-1", "team?dialog=role&id=x", "invitations?dialog=cancel&id=9223372036854775807"]
    {
        let page = owner.open(&format!("/t/acme/{query}")).await;
        assert_eq!((page.status, page.all("dialog").len()), (200, 0));
        assert!(page.toast().unwrap().starts_with("There is no such"), "{query}");
    }
}

#[tokio::test]
async fn an_unknown_page_or_action_gets_a_page() {
    let (_team, mut owner, _) = start().await;
    for url in ["/nowhere", "/t/acme/nowhere", "/t/acme/team/", "/%00"] {
        let page = owner.open(url).await;
        assert_eq!((page.status, page.heading()), (404, "Page not found"));
    }
    let answer = owner.post("nothing", &[]).await;
    assert_eq!(owner.follow("", answer).await.status, 404);
    assert_eq!(owner.fetch("GET", "/actions/sign-out").await.leads_to(), "/");
    assert_eq!(owner.open("/").await.heading(), "Overview");
}

#[tokio::test]
async fn an_upload_that_is_no_list_or_too_large_is_refused_at_its_field() {
    let (team, mut owner, _) = start().await;
    let url = "/t/acme/import";
    let fields = [("role_id".into(), VIEWER.to_string()), ("send".into(), "true".into())];
    let attempts = async {
        [
            (owner.upload(url, &fields, "empty.csv", "").await, "file"),
            (owner.upload(url, &fields, "large.csv", &" ".repeat(MAX_BYTES + 1)).await, "5 MB"),
            (owner.upload(url, &fields, "huge.csv", &" ".repeat(2 * MAX_BYTES)).await, "5 MB"),
            (owner.post_bytes(url, "file=no+multipart").await, "Choose the file again"),
        ]
    };
    for (answer, says) in team.app.unchanged_by(attempts).await {
        let page = owner.follow(url, answer).await;
        assert!(page.one(".field-error").text.contains(says), "{says}: {}", page.text);
    }
}

#[tokio::test]
async fn past_a_limit_a_form_and_a_page_say_when_to_try_again() {
    let (_team, _, mut nobody) = start().await;
    for _ in 0..10 {
        nobody.fill("/sign-in", "sign-in", &[("email", OWNER_EMAIL), ("password", "a wrong one")]).await;
    }
    let page = nobody.fill("/sign-in", "sign-in", &CREDENTIALS).await;
    assert!(page.one(".notice").text.ends_with("Try again in 15 minutes."), "{}", page.text);
    let answer = nobody.asking_for_json().post("sign-in", &CREDENTIALS).await;
    answer.refused(429, "rate_limited");
    assert_eq!(answer.headers["retry-after"], "900");

    for _ in 0..100 {
        nobody.open("/reset-password?token=unknown").await;
    }
    let page = nobody.open("/reset-password?token=unknown").await;
    assert_eq!((page.status, page.heading()), (429, "Too many attempts"));
    assert_eq!(page.headers["retry-after"], "900");
    // Too large for a cookie, so the page is rendered in place: for the same client.
    let fields = [("back", "/reset-password?token=unknown"), ("token", &"x".repeat(5_000))];
    assert_eq!(nobody.post("reset-password", &fields).await.status, 429);
}
