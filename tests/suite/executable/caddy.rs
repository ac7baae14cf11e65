//! Runs `docs/Caddyfile`, with only its addresses changed.

use serde_json::{Value, json};

use super::harness::{
    Installation, caller_over, echo_server, fetch, http_client,
    team::{self, TENANT, cookie},
    until,
};
use crate::support::AGENT;

#[tokio::test]
async fn the_application_gets_musters_headers_and_none_of_the_visitors_claims_or_credentials() {
    let (installation, mail) = Installation::with_mail().await;
    let installation = installation.with("MUSTER_PUBLIC_URL", "https://example.com");
    let (muster, socket) = (installation.serve().await, installation.path("caddy.sock"));
    let site = include_str!("../../../docs/Caddyfile")
        .replace("example.com {", &format!("http://example.com {{\nbind unix/{}", socket.display()))
        .replace("127.0.0.1:3000", &muster.address.to_string())
        .replace("127.0.0.1:4000", &echo_server().await.to_string());
    std::fs::write(installation.path("Caddyfile"), format!("{{\nadmin off\nauto_https off\n}}\n{site}")).unwrap();
    let mut caddy = tokio::process::Command::new("caddy");
    caddy
        .arg("run")
        .current_dir(installation.path(""))
        .stderr(std::fs::File::create(installation.path("caddy.log")).unwrap());
    caddy.envs(["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"].map(|name| (name, installation.path(""))));
    let mut caddy = caddy.kill_on_drop(true).spawn().expect("Caddy is installed");
    until("Caddy to listen", async || {
        assert!(caddy.try_wait().unwrap().is_none(), "{:?}", std::fs::read_to_string(installation.path("caddy.log")));
        socket.exists()
    })
    .await;
    let visitor = caller_over(http_client().unix_socket(socket), "http://example.com".into());
    let owner = team::register(&muster, TENANT).await;
    let jane = team::add_member(&owner, &mail, "jane@example.com", AGENT).await;

    let (session, claims) = (
        cookie(&jane),
        ["x-muster-user-id", "x-muster-role", "x_muster_user_id", "x-muster_role", "authorization", "x-muster-groups"],
    );
    let headers = [&claims.map(|name| (name, "claimed"))[..], &[("cookie", &session)]].concat();
    let seen = fetch(&visitor, "/app/orders", &headers).await.expect(200);
    let passed_on = claims.map(|name| &seen["headers"][name]);
    assert_eq!(json!(passed_on[..5]), json!(["2", "agent", null, null, null]));
    // Whether an empty header is passed on depends on Caddy's version.
    assert_eq!(passed_on[5].as_str().unwrap_or_default(), "");
    // The Owner is in no group, and has not verified their address.
    let (owners, claims) = (cookie(&owner), ["x-muster-groups", "x-muster-email", "x-muster-anything"]);
    let headers = [&claims.map(|name| (name, "finance"))[..], &[("cookie", &owners)]].concat();
    let seen = fetch(&visitor, "/app/", &headers).await.expect(200);
    assert_eq!(claims.map(|name| seen["headers"][name].as_str().unwrap_or_default()), [""; 3]);
    for (sent, passed_on) in [
        (session.clone(), ""),
        (format!("{session}; cart=3"), "cart=3"),
        (format!("a=1; muster_flash=hello; my_muster_session=2; {session}; {session}"), "a=1; my_muster_session=2"),
    ] {
        let seen = fetch(&visitor, "/app/", &[("cookie", &sent)]).await.expect(200);
        assert_eq!(seen["headers"]["cookie"].as_str().unwrap_or_default(), passed_on, "{sent}");
    }

    let signed_out = fetch(&visitor, "/app/orders?page=2", &[]).await;
    assert_eq!(signed_out.headers["location"], "https://example.com/sign-in?next=%2Fapp%2Forders%3Fpage%3D2");
    assert_eq!(fetch(&visitor, "/sign-in", &[]).await.status, 200);
    let stranger = cookie(&team::register(&muster, "other").await);
    assert_eq!(
        fetch(&visitor, "/app/?tenant=other", &[("cookie", &stranger), ("x-tenant", "other")]).await.status,
        403
    );
    owner.post(&format!("{}/suspend", jane.member_path().await), Value::Null).await.expect(200);
    assert_eq!(fetch(&visitor, "/app/", &[("cookie", &session)]).await.status, 403);
}
