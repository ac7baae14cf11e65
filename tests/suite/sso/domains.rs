use serde_json::{Value, json};

use crate::support::{Caller, TestApp, dns::Dns};

async fn add(owner: &Caller, domain: &str) -> (Value, String) {
    let domain = owner.post("/tenant/domains", json!({"domain": domain})).await.expect(201)["domain"].take();
    let path = format!("/tenant/domains/{}", domain["id"]);
    (domain, path)
}

#[tokio::test]
async fn a_domain_is_proven_by_its_own_record_and_has_one_holder() {
    let dns = Dns::start().await;
    let app = TestApp::with(|flags| flags.dns_server = Some(dns.address.clone())).await;
    let (acme, rival) = (app.confirmed_owner("acme").await, app.confirmed_owner("rival").await);
    let ((ours, our_path), (theirs, their_path)) = (add(&acme, "Example.COM").await, add(&rival, "example.com").await);
    assert_eq!((&ours["record_name"], &ours["verified"]), (&json!("_muster-challenge.example.com"), &json!(false)));
    let verify = async |owner: &Caller, path: &str| owner.trigger(&format!("{path}/verify")).await;
    assert!(verify(&acme, &our_path).await.refused(409, "domain_not_proven").to_string().contains("no TXT record yet"));

    dns.prove(&ours);
    assert!(
        verify(&rival, &their_path).await.refused(409, "domain_not_proven").to_string().contains("its value is not")
    );
    assert_eq!(verify(&acme, &our_path).await.expect(200)["domain"]["verified"], true);
    dns.prove(&theirs);
    verify(&rival, &their_path).await.refused(409, "domain_taken");
    let (below, path) = add(&rival, "eu.example.com").await;
    dns.prove(&below);
    verify(&rival, &path).await.expect(200);

    acme.delete(&our_path).await.expect(200);
    verify(&rival, &their_path).await.expect(200);
    app.operator_key().await.delete("/operator/tenants/rival").await.expect(200);
    let (again, path) = add(&acme, "example.com").await;
    dns.prove(&again);
    verify(&acme, &path).await.expect(200);
}

#[tokio::test]
async fn domains_are_checked_and_limited() {
    let app = TestApp::new().await;
    app.register("unconfirmed")
        .await
        .post("/tenant/domains", json!({"domain": "example.com"}))
        .await
        .refused(403, "email_unverified");
    let owner = app.confirmed_owner("acme").await;
    assert_eq!(add(&owner, "bücher.example").await.0["domain"], "xn--bcher-kva.example");
    for domain in ["", "a b.example", "*.example.com", "https://example.com", "BÜCHER.example"] {
        owner.post("/tenant/domains", json!({"domain": domain})).await.invalid_at(&["domain"]);
    }
    for number in 2..=20 {
        add(&owner, &format!("d{number}.example")).await;
    }
    owner.post("/tenant/domains", json!({"domain": "more.example"})).await.refused(409, "too_many_domains");
}
