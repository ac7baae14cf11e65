//! Replacing the secret key. `executable::security` tries it on a whole installation.

use muster::db::sql;
use serde_json::json;

use crate::support::{
    AGENT, TestApp, application::Application, company::Company, provider::employee, receiver::Receiver,
    team::OWNER_EMAIL,
};

async fn replace(app: &TestApp, old: &str, new: &str) -> TestApp {
    let keys = (Some(new.to_owned()), Some(old.to_owned()));
    app.instance_with(|flags| (flags.secret_key, flags.previous_secret_key) = keys).await;
    app.instance_with(|flags| flags.secret_key = Some(new.into())).await
}

#[tokio::test]
async fn every_sealed_value_outlasts_two_replacements_and_no_token_does() {
    let (company, receiver) = (Company::new(json!({"default_role_id": AGENT})).await, Receiver::start().await);
    let (old, owner) = (&company.app, &company.owner);
    let phone = old.turn_on_two_factor(owner).await;
    let webhook = owner.post("/webhooks", json!({"url": receiver.url()})).await.expect(201)["webhook"]["id"].take();
    owner.trigger(&format!("/webhooks/{webhook}/rotate-secret")).await.expect(200);
    let application = Application::register(&old.operator_key().await, json!({})).await;
    let tokens = application.sign_in(owner, &[]).await;
    let kids = async |app: &TestApp| {
        sql("SELECT kid FROM signing_keys").all::<String>(&mut app.app.db.reader()).await.unwrap()
    };
    let old_kids = kids(old).await;
    owner.send_invitation("queued@example.org", AGENT).await.expect(201);

    let first = std::fs::read_to_string(old.folder.path().join("secret.key")).unwrap();
    let (second, third) = ("2".repeat(32), "3".repeat(32));
    replace(old, &first, &second).await;
    let app = replace(old, &second, &third).await;
    let (nobody, new_kids) = (app.anonymous(), kids(&app).await);
    owner.get("/auth/me").await.refused(401, "invalid_token");
    assert!(new_kids.len() == 2 && new_kids.iter().all(|kid| !old_kids.contains(kid)));
    let application = Application { caller: nobody.clone(), ..application };
    assert!(!application.is_active(&tokens).await);

    nobody.log_in_with_code(OWNER_EMAIL, &phone.recovery_codes[0]).await.expect(200);
    nobody.log_in_with_code(OWNER_EMAIL, &phone.recovery_codes[0]).await.refused(401, "invalid_code");
    let signed_in = nobody.log_in_with_code(OWNER_EMAIL, &phone.next_code(&app)).await.expect(200);
    assert!(application.is_active(&application.sign_in(&nobody.signed_in_by(&signed_in), &[]).await).await);
    nobody.preview(&app.token_for("queued@example.org", "/invitations/accept").await).await.expect(200);
    assert_eq!(receiver.received().pop().unwrap().header("webhook-signature").split(' ').count(), 2);
    assert_eq!(company.provider.sign_on(&mut nobody.browser(), "/sso/acme", &employee("jane")).await.url, "/t/acme");
}
