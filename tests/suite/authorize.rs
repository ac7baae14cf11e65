//! The permission check.

use serde_json::json;

use crate::support::{
    AGENT, Answer, Caller, MANAGER, VIEWER,
    team::{Team, may},
};

/// Asks as a proxy does for a browser: with the cookie, and whatever headers the visitor sent.
async fn with_cookie(team: &Team, visitor: &Caller, query: &str, headers: &[(&str, &str)]) -> Answer {
    let browser = team.app.anonymous();
    let cookie = format!("theme=dark; muster_session={}", visitor.token.as_deref().unwrap_or_default());
    let request = browser.request("GET", query).header("cookie", cookie);
    browser.send(headers.iter().fold(request, |request, (name, value)| request.header(*name, *value)), "").await
}

#[tokio::test]
async fn an_allowed_member_is_named_in_the_body_and_the_headers() {
    let team = Team::new().await;
    let jane = team.add("jane", MANAGER).await;
    let user_id = team.member(&jane).await["user"]["id"].take();

    let answer = jane.get("/authorize?permission=orders.view").await;
    let user = json!({"id": user_id, "name": "jane", "email": "jane@example.com", "email_verified": true});
    assert_eq!(answer.expect(200), json!({"allowed": true, "user": user, "role": "manager", "groups": []}));
    let headers = ["tenant", "user-id", "email", "role"].map(|name| &answer.headers[format!("x-muster-{name}")]);
    assert_eq!(headers, ["acme", &user_id.to_string(), "jane@example.com", "manager"]);
    assert_eq!(answer.headers["cache-control"], "no-store");
}

#[tokio::test]
async fn an_address_is_in_the_header_only_once_it_is_verified() {
    const CEO: &str = "ceo@corp.example.com";
    let team = Team::new().await;
    team.owner.send_invitation(CEO, AGENT).await.expect(201);
    let joined = team.app.anonymous().accept_as_new(&team.owner.hand_over_token(CEO).await, "CEO").await;
    let claimant = team.owner.signed_in_by(&joined.expect(200));
    let said = async || {
        let answer = claimant.get("/authorize").await;
        json!([answer.headers["x-muster-email"].to_str().unwrap(), answer.expect(200)["user"]["email_verified"]])
    };
    assert_eq!(said().await, json!(["", false]));
    claimant.trigger("/auth/email/send-verification").await.expect(200);
    team.app.follow_confirmation(&claimant, CEO).await.expect(200);
    assert_eq!(said().await, json!([CEO, true]));
}

#[tokio::test]
async fn every_named_permission_must_hold_and_none_means_membership() {
    let team = Team::new().await;
    let agent = team.add("agent", AGENT).await;
    let bare = team.add("bare", team.owner.define_role("Bare", &[]).await).await;

    agent.get("/authorize?permission=orders.view&permission=orders.edit").await.expect(200);
    for query in ["permission=orders.view&permission=orders.refund", "permission=orders.refund&permission=orders.view"]
    {
        let answer = agent.get(&format!("/authorize?{query}")).await;
        assert!(answer.refused(403, "permission_missing")["message"].as_str().unwrap().contains("orders.refund"));
        assert!(!answer.headers.contains_key("x-muster-user-id"));
    }
    bare.get("/authorize").await.expect(200);
    assert_eq!(bare.get("/team/me").await.expect(200)["permissions"], json!([]));
}

#[tokio::test]
async fn a_mistake_in_the_question_lets_nobody_in() {
    let team = Team::new().await;
    for (query, field) in [
        ("permission=orders.veiw", "permission"),
        ("permission=", "permission"),
        ("permission=orders.view,orders.edit", "permission"),
        ("permissions=orders.view", "permissions"),
        ("tenant=acme&tenant=acme", "tenant"),
    ] {
        let error = team.owner.get(&format!("/authorize?{query}")).await.refused(422, "validation_failed");
        assert!(error["errors"][field].is_array(), "{query}: {error}");
    }
    team.owner.get("/authorize?tenant=").await.refused(403, "not_a_member");
}

#[tokio::test]
async fn the_answer_follows_each_change_at_once() {
    let team = Team::new().await;
    let jane = team.add("jane", MANAGER).await;
    assert!(may(&jane, "orders.refund").await);
    team.assign(&jane, VIEWER, None).await;
    assert!(!may(&jane, "orders.refund").await);
    team.act("suspend", &jane).await;
    jane.get("/authorize").await.refused(403, "member_suspended");
    team.owner.delete(&jane.path).await.expect(200);
    jane.get("/authorize").await.refused(403, "not_a_member");
    jane.post("/auth/logout", json!({})).await.expect(200);
    jane.get("/authorize").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn the_owner_of_another_tenant_cannot_choose_theirs() {
    let team = Team::new().await;
    let (stranger, own_header) = (team.app.register("other").await, [("x-tenant", "other")]);

    stranger.get("/authorize?permission=orders.view").await.expect(200);
    stranger.get("/authorize?tenant=acme").await.refused(403, "not_a_member");
    with_cookie(&team, &stranger, "/authorize?tenant=acme", &own_header).await.refused(403, "not_a_member");
    with_cookie(&team, &stranger, "/authorize", &own_header).await.refused(400, "tenant_required");

    let answer = with_cookie(&team, &team.owner, "/authorize?tenant=acme", &own_header).await;
    assert_eq!(answer.expect(200)["role"], "owner");
    assert_eq!(answer.headers["x-muster-tenant"], "acme");
}

#[tokio::test]
async fn the_cookie_opens_no_other_route_and_does_not_rescue_a_bad_token() {
    let team = Team::new().await;
    with_cookie(&team, &team.owner, "/team", &[("x-tenant", "acme")]).await.refused(401, "sign_in_required");
    let bad_token = [("authorization", "Bearer nonsense")];
    with_cookie(&team, &team.owner, "/authorize?tenant=acme", &bad_token).await.refused(401, "invalid_token");
    let other_scheme = [("authorization", "Basic YTpi")];
    with_cookie(&team, &team.owner, "/authorize?tenant=acme", &other_scheme).await.expect(200);
}

#[tokio::test]
async fn an_api_key_counts_as_a_bearer_token_and_not_as_a_cookie() {
    let team = Team::new().await;
    let key = team.owner.through_new_key(VIEWER).await;
    key.get("/authorize?tenant=acme").await.expect(200);
    with_cookie(&team, &key, "/authorize?tenant=acme", &[]).await.refused(401, "sign_in_required");
}

#[tokio::test]
async fn signing_in_returns_to_local_paths_only() {
    let team = Team::new().await;
    let nobody = team.app.anonymous();
    for (asked, query) in [
        ("/orders?page=2&q=a", "?next=%2Forders%3Fpage%3D2%26q%3Da"),
        ("//elsewhere.test/", ""),
        ("/\\elsewhere.test", ""),
        ("https://elsewhere.test/", ""),
    ] {
        let (sign_in, headers) = (format!("https://muster.test/sign-in{query}"), [("x-forwarded-uri", asked)]);
        let refusal = with_cookie(&team, &nobody, "/authorize?tenant=acme", &headers).await;
        refusal.refused(401, "sign_in_required");
        assert_eq!(refusal.headers["x-muster-sign-in"], sign_in);
        let redirect = with_cookie(&team, &nobody, "/authorize?tenant=acme&redirect=true", &headers).await;
        assert_eq!((redirect.status, redirect.headers["location"].to_str().unwrap()), (303, sign_in.as_str()));
    }
    // Signing in again would not help someone who is no member.
    team.owner.get("/authorize?tenant=other&redirect=true").await.refused(403, "not_a_member");
}

#[tokio::test]
async fn headers_carry_any_name_percent_encoded() {
    let team = Team::new().await;
    let role = team.owner.define_role("Büro 100%", &[]).await;
    let answer = team.add("zoë", role).await.get("/authorize").await;
    assert_eq!(answer.expect(200)["role"], "Büro 100%");
    assert_eq!(answer.headers["x-muster-role"], "B%C3%BCro 100%25");
    assert_eq!(answer.headers["x-muster-email"], "zo%C3%AB@example.com");
}
