use muster::model::time::DAY;
use serde_json::json;

use super::Review;
use crate::support::{ADMIN, AGENT, VIEWER, team::Team};

#[tokio::test]
async fn an_admin_cannot_void_their_own_removal() {
    let team = Team::new().await;
    let (ada, bo) = (team.add("ada", ADMIN).await, team.add("bo", ADMIN).await);
    let review = Review::open(&team.owner).await;
    review.decide(&team.owner, ada.id, "remove").await;
    review.decide(&team.owner, bo.id, "keep").await;
    let key = ada.through_new_key(ADMIN).await;

    bo.trigger(&format!("{}/take-suggestions", review.0)).await.expect(200);
    for caller in [&*ada, &key] {
        review.complete(caller).await.refused(409, "review_stale");
        caller.delete(&review.0).await.refused(403, "self_protected");
    }
    review.complete(&bo).await.refused(409, "review_stale");
    assert_eq!(review.line(&team.owner, ada.id).await["earlier_decision"], "remove");
    let page = ada.browser().open(&review.0.replace("/access-reviews", "/t/acme/reviews")).await;
    assert!(page.one(&format!("#line-{}", ada.id)).text.contains("Another reviewer has to look again"));

    review.decide(&team.owner, ada.id, "remove").await;
    review.complete(&bo).await.expect(200);
    ada.get("/team").await.refused(403, "not_a_member");
}

#[tokio::test]
async fn a_line_shows_and_judges_the_role_that_will_return() {
    let team = Team::new().await;
    let ada = team.add("ada", ADMIN).await;
    team.assign(&ada, VIEWER, Some(team.app.now() + DAY)).await;
    let line = Review::open(&team.owner).await.line(&team.owner, ada.id).await;
    assert_eq!(
        [&line["role"]["name"], &line["fallback_role"]["name"], &line["suggestion"]],
        ["viewer", "admin", "change_role"]
    );
    assert!(line["sensitive_permissions"].as_array().unwrap().contains(&json!("team.remove")));
}

#[tokio::test]
async fn lines_that_nobody_decided_keep_a_review_due() {
    let team = Team::new().await;
    let clerk = team.add("clerk", team.owner.define_role("Clerk", &["team.review"]).await).await;
    let due = async || team.owner.get("/access-reviews").await.expect(200)["next_due_at"].take();
    let first_due = due().await;
    team.app.advance(DAY);
    for joiner in [None, Some("al")] {
        if let Some(name) = joiner {
            team.add(name, AGENT).await;
        }
        let review = Review::open(&clerk).await;
        review.complete(&clerk).await.expect(200);
        assert_eq!(due().await, first_due);
        assert_eq!(team.logged("review_completed").await[0]["details"]["uncovered"], 1);
    }
    Review::open(&team.owner).await.keep_the_rest(&team.owner).await;
    assert_eq!(due().await, json!(team.app.now() + 30 * DAY));
}

#[tokio::test]
async fn nor_can_a_second_account_of_theirs() {
    let team = Team::new().await;
    let (ada, bo, vi) = (team.add("ada", ADMIN).await, team.add("bo", ADMIN).await, team.add("vi", VIEWER).await);
    let invited = team.app.add_member(&ada, "alias@example.com", ADMIN).await;
    let review = Review::open(&team.owner).await;
    review.decide(&team.owner, ada.id, "remove").await;
    ada.assign_role(&vi.path, ADMIN).await.expect(200);
    for friend in [&invited, &*vi] {
        friend.delete(&review.0).await.refused(403, "decision_protected");
        let keep = friend.call("PUT", &format!("{}/items/{}", review.0, ada.id), json!({"decision": "keep"})).await;
        keep.refused(403, "decision_protected");
    }
    review.decide(&bo, ada.id, "keep").await;
}
