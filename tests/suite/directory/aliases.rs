//! A person whom the directory, the provider and their own account know by different addresses.

use serde_json::{Value, json};

use crate::support::{ADMIN, AGENT, PASSWORD, company::Company, provider::employee};

/// As Entra sends someone whose user principal name is not their email address.
fn record(name: &str, is_active: bool) -> Value {
    let emails = [json!({"type": "work", "primary": true, "value": format!("{name}.mail@example.com")})];
    json!({"userName": format!("{name}@example.com"), "emails": emails, "active": is_active})
}

async fn company() -> Company {
    Company::new(json!({"default_role_id": AGENT})).await
}

#[tokio::test]
async fn a_member_whose_address_is_the_user_name_is_the_one_who_is_deactivated() {
    let company = company().await;
    let directory = company.owner.connect_directory().await;
    for (name, is_active) in [("jane", true), ("bea", false)] {
        let member = company.add(name, ADMIN).await;
        directory.set_active(&directory.create("/Users", record(name, is_active)).await, false).await.scim(200);
        member.get("/team/me").await.refused(403, "member_suspended");
        assert_eq!(company.listed(&format!("{name}.mail")).await, Value::Null);
    }
}

#[tokio::test]
async fn who_is_out_under_one_address_is_out_under_the_other() {
    let company = company().await;
    let directory = company.owner.connect_directory().await;
    directory.create("/Users", record("inactive", false)).await;
    company.attempt(&employee("inactive")).await.failed_with(403, "deactivated");

    let remove = async |name| {
        company.owner.delete(&format!("/team/members/{}", company.listed(name).await["id"])).await.expect(200)
    };
    directory.create("/Users", record("removed", true)).await;
    remove("removed.mail").await;
    directory.send("DELETE", &directory.create("/Users", record("deleted", true)).await, "").await.scim(204);
    let renamed = directory.add_user("earlier").await;
    remove("earlier").await;
    directory
        .patch(&renamed, json!([{"op": "replace", "path": "userName", "value": "renamed@example.com"}]))
        .await
        .scim(200);
    for name in ["removed", "deleted", "renamed"] {
        company.attempt(&employee(name)).await;
        assert_eq!(company.listed(name).await, Value::Null, "{name}");
    }
    let requests = company.owner.get("/access-requests").await.expect(200);
    assert_eq!(requests["requests"].as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn a_linked_member_does_not_escape_their_record_by_moving_away() {
    let company = company().await;
    let (app, directory) = (&company.app, company.owner.connect_directory().await);
    for (name, is_active) in [("jane", true), ("bea", false)] {
        let (member, home) = (company.add(name, ADMIN).await, format!("{name}@home.test"));
        company.sign_on(&employee(name)).await;
        member.post("/auth/email/change", json!({"email": home, "password": PASSWORD})).await.expect(200);
        app.follow_confirmation(&member, &home).await.expect(200);
        let decoy = app.register_address(&format!("{name}@example.com"), &format!("decoy-{name}")).await;
        app.follow_confirmation(&decoy, &format!("{name}@example.com")).await.expect(200);

        let user = json!({"userName": format!("{name}@example.com"), "active": is_active});
        directory.set_active(&directory.create("/Users", user).await, false).await.scim(200);
        member.get("/team/me").await.refused(403, "member_suspended");
    }
}
