//! Double clicks: one winner, and clean refusals.

use futures_util::future::join_all;
use serde_json::json;

use super::{JANE, existing_jane, start};
use crate::support::{AGENT, column, statuses};

#[tokio::test]
async fn the_same_invitation_is_sent_once() {
    let (app, owner, _) = start().await;
    assert_eq!(statuses(&join_all((0..4).map(|_| owner.send_invitation(JANE, AGENT))).await), [201, 422, 422, 422]);
    assert_eq!(app.mail_to(JANE).await.len(), 1);
}

#[tokio::test]
async fn a_link_is_accepted_once_by_a_new_and_by_an_existing_account() {
    let (app, owner, nobody) = start().await;
    for _ in ["new", "existing"] {
        let token = app.invite(&owner, JANE, AGENT).await;
        assert_eq!(
            statuses(&join_all((0..4).map(|_| nobody.accept_as_new(&token, "Jane"))).await),
            [200, 410, 410, 410]
        );
        let team = owner.get("/team?page=1").await.expect(200);
        assert_eq!(team["total"], 2);
        owner.delete(&format!("/team/members/{}", team["members"][1]["id"])).await.expect(200);
    }
}

#[tokio::test]
async fn accepting_against_cancelling_resending_or_declining_has_one_winner() {
    let (app, owner, nobody) = start().await;
    existing_jane(&app).await;
    for rival in ["cancel", "resend", "decline"].repeat(2) {
        let (token, path) = (app.invite(&owner, JANE, AGENT).await, owner.invitation_path(JANE).await);
        let rivalry = async {
            match rival {
                "cancel" => owner.delete(&path).await,
                "resend" => owner.trigger(&format!("{path}/resend")).await,
                _ => nobody.post("/invitations/decline", json!({"token": token})).await,
            }
        };
        let answers: [_; 2] = tokio::join!(nobody.accept_token(&token), rivalry).into();
        assert!(matches!(statuses(&answers)[..], [200, 409 | 410]), "{rival}: {answers:?}");
        let members = column(&owner.get("/team").await.expect(200)["members"], "/id");
        assert_eq!(members.len() == 2, answers[0].status == 200);
        if let Some(id) = members.get(1) {
            owner.delete(&format!("/team/members/{id}")).await.expect(200);
        } else if rival == "resend" {
            owner.delete(&path).await.expect(200);
        }
    }
}

#[tokio::test]
async fn two_invitations_accepted_at_once_make_one_account() {
    let (app, owner, nobody) = start().await;
    let tokens =
        [app.invite(&owner, JANE, AGENT).await, app.invite(&app.register("elsewhere").await, JANE, AGENT).await];
    let answers = join_all(tokens.iter().map(|token| nobody.accept_as_new(token, "Jane"))).await;
    let [first, second] = [0, 1].map(|index| answers[index].expect(200));
    assert_eq!(first["user"], second["user"]);
    assert_ne!(first["expires_in"], second["expires_in"], "only the one that made the account is a full session");
}

#[tokio::test]
async fn of_parallel_resends_one_link_survives() {
    let (app, owner, nobody) = start().await;
    owner.send_invitation(JANE, AGENT).await.expect(201);
    assert_eq!(statuses(&join_all((0..3).map(|_| owner.trigger("/team/invitations/1/resend"))).await), [200; 3]);
    let mails = app.mail_to(JANE).await;
    assert_eq!(mails.len(), 1, "mail for a replaced link is dropped");
    nobody.preview(&mails[0].token("/invitations/accept").unwrap()).await.expect(200);
}
