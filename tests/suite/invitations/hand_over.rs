//! Links that are passed on in person, and so prove nothing about a mailbox.

use super::{JANE, existing_jane, start};
use crate::support::{ADMIN, AGENT};

#[tokio::test]
async fn it_creates_an_unconfirmed_account_that_opens_the_team() {
    let (app, owner, nobody) = start().await;
    let mailed = app.invite(&owner, JANE, AGENT).await;
    let joined = nobody.accept_as_new(&owner.hand_over_token(JANE).await, "Jane").await.expect(200);
    assert_eq!([&joined["user"]["email_verified"], &joined["verification_required"]], [false, false]);
    owner.logged_in_as(JANE).await.get("/team").await.expect(200);
    nobody.accept_token(&mailed).await.refused(410, "invitation_used");
}

#[tokio::test]
async fn an_existing_account_must_be_fully_signed_in_to_use_it() {
    let (app, owner, nobody) = start().await;
    let jane = existing_jane(&app).await;
    let by_link = app.add_member(&app.register("elsewhere").await, JANE, AGENT).await;
    owner.send_invitation(JANE, AGENT).await.expect(201);
    let token = owner.hand_over_token(JANE).await;
    assert_eq!(nobody.preview(&token).await.expect(200)["invitation"]["sign_in_required"], true);
    for caller in [&nobody, &owner, &by_link] {
        app.unchanged_by(caller.accept_as_new(&token, "Jane")).await.refused(401, "sign_in_required");
    }
    jane.signed_in_by(&jane.accept_token(&token).await.expect(200)).get("/team").await.expect(200);
}

#[tokio::test]
async fn it_confirms_no_address_even_when_signed_in() {
    let (app, owner, _) = start().await;
    let jane = app.register_address(JANE, "janes").await;
    owner.send_invitation(JANE, AGENT).await.expect(201);
    jane.accept_token(&owner.hand_over_token(JANE).await).await.expect(200);
    assert_eq!(jane.get("/auth/me").await.expect(200)["user"]["email_verified"], false);
}

#[tokio::test]
async fn a_new_one_replaces_the_last_and_a_resend_ends_it() {
    let (app, owner, nobody) = start().await;
    let mailed = app.invite(&owner, JANE, AGENT).await;
    let (first, second) = (owner.hand_over_token(JANE).await, owner.hand_over_token(JANE).await);
    nobody.preview(&first).await.refused(410, "invitation_replaced");
    nobody.preview(&second).await.expect(200);
    nobody.preview(&mailed).await.expect(200);
    owner.trigger("/team/invitations/1/resend").await.expect(200);
    nobody.preview(&second).await.refused(410, "invitation_replaced");

    app.advance(7 * muster::model::time::DAY);
    app.unchanged_by(owner.trigger("/team/invitations/1/link")).await.refused(409, "invitation_not_pending");
}

#[tokio::test]
async fn it_works_only_while_its_maker_could_send_the_invitation() {
    let (app, owner, nobody) = start().await;
    let admin = app.add_member(&owner, "admin@example.com", ADMIN).await;
    let (mailed, kept) = (app.invite(&owner, JANE, ADMIN).await, admin.hand_over_token(JANE).await);
    owner.delete(&admin.member_path().await).await.expect(200);
    app.unchanged_by(nobody.accept_as_new(&kept, "Not Jane")).await.refused(410, "invitation_stalled");
    nobody.accept_as_new(&mailed, "Jane").await.expect(200);
}
