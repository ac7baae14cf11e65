use muster::model::time::DAY;
use serde_json::json;

use super::{JOHN, NEW_PASSWORD, WRONG, start};
use crate::support::{Answer, Caller, PASSWORD, TestApp, column};

const NEW: &str = "new@example.com";

async fn ask_to_move(caller: &Caller, email: &str) -> Answer {
    caller.post("/auth/email/change", json!({"email": email, "password": PASSWORD})).await
}

#[tokio::test]
async fn a_confirmation_works_once_within_a_day_and_only_for_its_account() {
    let app = TestApp::new().await;
    let (john, other) = (app.register("my-store").await, app.register("elsewhere").await);
    app.work().await;
    app.unchanged_by(app.follow_confirmation(&other, JOHN)).await.refused(403, "wrong_account");
    app.advance(DAY);
    app.unchanged_by(app.follow_confirmation(&john, JOHN)).await.refused(410, "link_expired");

    john.trigger("/auth/email/send-verification").await.expect(200);
    app.follow_confirmation(&john, JOHN).await.expect(200);
    assert_eq!(john.get("/auth/me").await.expect(200)["user"]["email_verified"], true);
    app.follow_confirmation(&john, JOHN).await.refused(410, "link_used");
    app.unchanged_by(john.trigger("/auth/email/send-verification")).await.expect(200);
}

#[tokio::test]
async fn an_address_changes_once_the_new_one_is_confirmed_which_voids_old_links() {
    let (app, john, nobody) = start().await;
    let reset = app.reset_token(JOHN).await;
    let wrong = john.post("/auth/email/change", json!({"email": NEW, "password": WRONG}));
    app.unchanged_by(wrong).await.refused(401, "invalid_credentials");
    ask_to_move(&john, "New@Example.com").await.expect(200);
    nobody.log_in(NEW, PASSWORD).await.refused(401, "invalid_credentials");

    app.follow_confirmation(&john, NEW).await.expect(200);
    nobody.log_in(NEW, PASSWORD).await.expect(200);
    nobody.log_in(JOHN, PASSWORD).await.refused(401, "invalid_credentials");
    app.unchanged_by(nobody.reset_password(&reset, NEW_PASSWORD)).await.refused(410, "link_replaced");
    assert_eq!(column(&john.get("/team?q=new@").await.expect(200)["members"], "/user/email"), [NEW]);
    assert_eq!(app.subjects_to(JOHN).await.pop().unwrap(), "Your email address was changed");
}

#[tokio::test]
async fn a_later_request_or_a_new_password_voids_a_pending_change() {
    let (app, john, _) = start().await;
    ask_to_move(&john, "typo@example.com").await.expect(200);
    app.work().await;
    ask_to_move(&john, NEW).await.expect(200);
    app.follow_confirmation(&john, "typo@example.com").await.refused(410, "link_replaced");
    john.change_password(PASSWORD, NEW_PASSWORD).await.expect(200);
    app.follow_confirmation(&john, NEW).await.refused(410, "link_replaced");
}

#[tokio::test]
async fn an_address_that_is_or_becomes_taken_is_refused() {
    let (app, john, _) = start().await;
    ask_to_move(&john, NEW).await.expect(200);
    let token = app.token_for(NEW, "/verify-email").await;
    app.register_address(NEW, "elsewhere").await;
    app.unchanged_by(john.post("/auth/email/verify", json!({"token": token}))).await.refused(409, "email_taken");
    for taken in [NEW, JOHN] {
        app.unchanged_by(ask_to_move(&john, taken)).await.invalid_at(&["email"]);
    }
}
