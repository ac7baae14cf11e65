use futures_util::future::join_all;
use muster::{db::sql, model::time::HOUR};
use serde_json::json;

use super::{JOHN, NEW_PASSWORD, WRONG, start};
use crate::support::{PASSWORD, VIEWER, statuses};

#[tokio::test]
async fn a_password_is_8_to_256_characters_of_any_kind_and_all_of_them_count() {
    let (app, john, nobody) = start().await;
    for password in ["1234567", &"🙂".repeat(7), &"a".repeat(257)] {
        app.unchanged_by(john.change_password(PASSWORD, password)).await.invalid_at(&["password"]);
    }
    let mut current = PASSWORD.to_owned();
    for password in [" ".repeat(8), "nul\0line\nend".to_owned(), "🙂".repeat(256)] {
        john.change_password(&current, &password).await.expect(200);
        nobody.log_in(JOHN, &password).await.expect(200);
        current.clone_from(&password);
        current.pop();
        nobody.log_in(JOHN, &current).await.refused(401, "invalid_credentials");
        current = password;
    }
}

#[tokio::test]
async fn passwords_are_stored_salted_with_argon2id() {
    let (app, ..) = start().await;
    app.register("elsewhere").await;
    let hashes: Vec<String> = sql("SELECT password_hash FROM users").all(&mut app.app.db.reader()).await.unwrap();
    assert!(hashes.iter().all(|hash| hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$")), "{hashes:?}");
    assert_ne!(hashes[0], hashes[1]);
}

#[tokio::test]
async fn a_change_needs_the_current_password_and_ends_other_sign_ins_and_reset_links() {
    let (app, john, nobody) = start().await;
    let (other, reset) = (john.logged_in_as(JOHN).await, app.reset_token(JOHN).await);
    app.unchanged_by(john.change_password(WRONG, NEW_PASSWORD)).await.refused(401, "invalid_credentials");
    john.change_password(PASSWORD, NEW_PASSWORD).await.expect(200);
    john.get("/team").await.expect(200);
    other.get("/team").await.refused(401, "invalid_token");
    nobody.log_in(JOHN, PASSWORD).await.refused(401, "invalid_credentials");
    nobody.reset_password(&reset, PASSWORD).await.refused(410, "link_replaced");
    assert_eq!(app.subjects_to(JOHN).await.pop().unwrap(), "Your password was changed");
}

#[tokio::test]
async fn forgetting_answers_alike_for_any_address() {
    let (app, _, nobody) = start().await;
    let forgot = async |email| nobody.post("/auth/password/forgot", json!({"email": email})).await.expect(200);
    assert_eq!(app.unchanged_by(forgot("unknown@example.com")).await, forgot(" Owner@My-Store.test").await);
    assert_eq!(app.subjects_to(JOHN).await.pop().unwrap(), "Reset your password");
}

#[tokio::test]
async fn a_reset_works_once_and_ends_every_sign_in() {
    let (app, john, nobody) = start().await;
    let key = john.through_new_key(VIEWER).await;
    let (token, later) = (app.reset_token(JOHN).await, app.reset_token(JOHN).await);
    app.unchanged_by(nobody.reset_password(&token, "short")).await.invalid_at(&["password"]);
    let answers = join_all((0..3).map(|_| nobody.reset_password(&token, NEW_PASSWORD))).await;
    assert_eq!(statuses(&answers), [200, 410, 410]);
    john.get("/team").await.refused(401, "invalid_token");
    app.unchanged_by(nobody.reset_password(&token, PASSWORD)).await.refused(410, "link_used");
    app.unchanged_by(nobody.reset_password(&later, PASSWORD)).await.refused(410, "link_replaced");
    nobody.log_in(JOHN, NEW_PASSWORD).await.expect(200);
    key.get("/team").await.refused(401, "api_key_held");
}

#[tokio::test]
async fn a_reset_link_lasts_an_hour() {
    let (app, _, nobody) = start().await;
    let first = app.reset_token(JOHN).await;
    app.advance(1);
    let second = app.reset_token(JOHN).await;
    app.advance(HOUR - 1);
    app.unchanged_by(nobody.reset_password(&first, NEW_PASSWORD)).await.refused(410, "link_expired");
    nobody.reset_password(&second, NEW_PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_link_serves_its_own_purpose_only() {
    let (app, john, nobody) = start().await;
    let jane = app.register("janes").await;
    let confirmation = app.token_for("owner@janes.test", "/verify-email").await;
    let (invitation, reset) =
        (app.invite(&john, "owner@janes.test", VIEWER).await, app.reset_token("owner@janes.test").await);
    for token in [&confirmation, &invitation] {
        app.unchanged_by(nobody.reset_password(token, NEW_PASSWORD)).await.refused(404, "link_unknown");
    }
    app.unchanged_by(jane.post("/auth/email/verify", json!({"token": reset}))).await.refused(404, "link_unknown");
}
