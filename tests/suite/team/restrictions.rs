//! Whom even a permission does not reach: the Owner, oneself, and anyone above the ceiling.

use serde_json::json;

use super::{JANE, with_jane};
use crate::support::{ADMIN, AGENT, MANAGER, OWNER, VIEWER};

#[tokio::test]
async fn nobody_changes_suspends_or_removes_the_owner_or_themselves() {
    let (app, owner, admin) = with_jane(ADMIN).await;
    let of_owner = ["Cannot change the Owner's role", "Cannot suspend the Owner", "Cannot remove the Owner"];
    let of_self = ["Cannot change your own role", "Cannot suspend yourself", "Cannot remove yourself"];
    for (caller, target, code, messages) in [
        (&admin, &owner, "owner_protected", of_owner),
        (&owner, &owner, "owner_protected", of_owner),
        (&admin, &admin, "self_protected", of_self),
    ] {
        let member = target.member_path().await;
        let attempts = async {
            [
                caller.assign_role(&member, AGENT).await,
                caller.trigger(&format!("{member}/suspend")).await,
                caller.delete(&member).await,
            ]
        };
        assert_eq!(
            app.unchanged_by(attempts).await.map(|answer| answer.refused(403, code)["message"].take()),
            messages
        );
    }
}

#[tokio::test]
async fn the_owner_role_is_neither_assigned_nor_invited_with() {
    let (app, owner, jane) = with_jane(ADMIN).await;
    let assigned = app.unchanged_by(owner.assign_role(&jane.member_path().await, OWNER)).await;
    assert!(assigned.invalid_at(&["role_id"]).starts_with("Cannot assign the Owner role to others"));
    let invited = app.unchanged_by(owner.send_invitation("new@example.com", OWNER)).await;
    assert!(invited.invalid_at(&["role_id"]).starts_with("You cannot invite with the Owner role"));
}

#[tokio::test]
async fn another_tenants_role_is_unknown() {
    let (app, owner, jane) = with_jane(AGENT).await;
    let foreign = app.register("elsewhere").await.define_role("Theirs", &[]).await;
    app.unchanged_by(owner.assign_role(&jane.member_path().await, foreign)).await.invalid_at(&["role_id"]);
    app.unchanged_by(owner.send_invitation("new@example.com", foreign)).await.invalid_at(&["role_id"]);
}

#[tokio::test]
async fn an_admin_manages_other_admins() {
    let (app, owner, admin) = with_jane(ADMIN).await;
    let peer = app.add_member(&admin, "peer@example.com", ADMIN).await.member_path().await;
    admin.trigger(&format!("{peer}/suspend")).await.expect(200);
    assert_eq!(admin.assign_role(&peer, VIEWER).await.expect(200)["member"]["status"], "suspended");
    admin.delete(&peer).await.expect(200);
    assert_eq!(owner.get("/team").await.expect(200)["total"], 2);
}

#[tokio::test]
async fn nobody_grants_or_touches_a_role_that_holds_what_they_lack() {
    let (app, owner, admin) = with_jane(ADMIN).await;
    let billing = owner.define_role("Bookkeeper", &["billing.view"]).await;
    let above = app.add_member(&owner, "above@example.com", billing).await.member_path().await;
    let below = app.add_member(&owner, "below@example.com", VIEWER).await.member_path().await;
    app.invite(&owner, "invited@example.com", billing).await;
    let invitation = admin.invitation_path("invited@example.com").await;
    let attempts = async {
        vec![
            admin.send_invitation("new@example.com", billing).await,
            admin.assign_role(&below, billing).await,
            admin.assign_role(&above, VIEWER).await,
            admin.trigger(&format!("{above}/suspend")).await,
            admin.trigger(&format!("{above}/reactivate")).await,
            admin.patch(&above, json!({"access_expires_at": "2031-01-01T00:00:00Z"})).await,
            admin.delete(&above).await,
            admin.trigger(&format!("{invitation}/resend")).await,
            admin.trigger(&format!("{invitation}/link")).await,
            admin.delete(&invitation).await,
        ]
    };
    for answer in app.unchanged_by(attempts).await {
        answer.refused(403, "above_ceiling");
    }
}

#[tokio::test]
async fn repeating_a_change_is_harmless() {
    let (app, owner, jane) = with_jane(MANAGER).await;
    let member = jane.member_path().await;
    app.unchanged_by(owner.assign_role(&member, MANAGER)).await.expect(200);
    for (verb, status) in [("suspend", "suspended"), ("reactivate", "active")] {
        let path = format!("{member}/{verb}");
        owner.trigger(&path).await.expect(200);
        assert_eq!(app.unchanged_by(owner.trigger(&path)).await.expect(200)["member"]["status"], status);
    }
}

#[tokio::test]
async fn a_members_id_is_never_reused() {
    let (app, owner, jane) = with_jane(MANAGER).await;
    let old = jane.member_path().await;
    owner.delete(&old).await.expect(200);
    assert_ne!(app.add_member(&owner, JANE, AGENT).await.member_path().await, old);
    app.unchanged_by(owner.delete(&old)).await.refused(404, "not_found");
}
