//! The running server: its log, metrics, time limits, upkeep and end.

use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::harness::{
    Installation, KEY, Kind, MailServer, PATIENCE, Server, assert_has, caller_over, eventually, fetch, http_client,
    smtp::{LOGIN, SECRET, State},
    team::{self, OWNER, TENANT},
    until,
};
use crate::support::{AGENT, PASSWORD};

async fn begin_request(server: &Server, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.address).await.unwrap();
    stream.write_all(start.as_bytes()).await.unwrap();
    stream
}

async fn read_until_closed(mut stream: TcpStream) -> String {
    let mut answer = String::new();
    tokio::time::timeout(PATIENCE, stream.read_to_string(&mut answer)).await.expect("the server closes").unwrap();
    answer
}

#[tokio::test]
async fn the_summary_and_the_log_are_json_with_request_ids_and_no_secret() {
    let mail = MailServer::up(State { mechanism: Some("PLAIN"), ..State::default() });
    let mut installation = Installation::new()
        .await
        .with("MUSTER_LOG_FORMAT", "json")
        .with("MUSTER_LOG_LEVEL", "debug")
        .with("MUSTER_SECRET_KEY", KEY)
        .with("MUSTER_TRUSTED_PROXIES", "127.0.0.1")
        .with("MUSTER_SMTP_URL", &format!("smtp://{LOGIN}127.0.0.1:{}", mail.port));
    let mut database = "SQLite, data/muster.db".to_owned();
    if installation.kind() == Kind::Postgres {
        let mut url = url::Url::parse(installation.database_url()).unwrap();
        database = format!("PostgreSQL, {}", &url[url::Position::BeforeHost..]);
        url.set_password(Some("database-password")).unwrap();
        installation = installation.with("MUSTER_DATABASE_URL", url.as_str());
    }
    let server = installation.serve().await;
    assert_eq!(server.fact("address").await, format!("http://{}", server.address));
    assert_eq!(server.fact("database").await, database);
    assert_eq!(server.fact("mail").await, format!("SMTP, 127.0.0.1:{} (no TLS), from muster@localhost", mail.port));

    let owner = team::register(&server, TENANT).await;
    team::invite(&owner, "jane@example.com").await;
    let token = mail.invitation_token("jane@example.com", 0).await;
    let preview = format!("/api/v1/invitations/preview?token={token}");
    let previewed = fetch(&owner, &preview, &[("x-forwarded-for", "198.51.100.7")]).await;
    let _ = fetch(&owner, &format!("/invitations/accept?token={token}"), &[]).await;
    owner.get(&format!("/nowhere/{token}")).await.refused(404, "unknown_route");
    team::accept(&owner, &token).await.expect(200);
    team::sign_in(&server, OWNER, "a mistyped password").await.refused(401, "invalid_credentials");
    let key = owner.post("/api-keys", json!({"name": "Sync", "role_id": AGENT})).await.expect(201);

    let printed = server.stop().await;
    let (api_key, access_token) = (team::text(&key["secret"]), owner.token.unwrap());
    for secret in [KEY, SECRET, "p%40ss", "database-password", PASSWORD, "mistyped", &token, &api_key, &access_token] {
        assert!(!printed.contains(secret), "{secret} is in:\n{printed}");
    }
    let lines: Vec<Value> = printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let id = previewed.headers["x-request-id"].to_str().unwrap();
    let logged = lines.iter().filter(|line| line["request_id"] == id);
    let logged: Vec<_> =
        logged.map(|line| json!([line["method"], line["route"], line["status"], line["client"]])).collect();
    assert_eq!(logged, [json!(["GET", "/api/v1/invitations/preview", 200, "198.51.100.7"])]);
}

#[tokio::test]
async fn metrics_have_their_own_address_and_show_requests_and_the_outbox() {
    let mut mail = MailServer::down(State::default());
    let installation =
        Installation::new().await.with("MUSTER_METRICS_LISTEN", "127.0.0.1:0").with("MUSTER_SMTP_URL", &mail.url());
    let server = installation.serve().await;
    let scraper = caller_over(http_client(), server.fact("metrics").await.replace("/metrics", ""));
    let figure = async |name: &str| {
        let page = fetch(&scraper, "/metrics", &[]).await.text;
        let value = page.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_else(|| panic!("{name}:\n{page}"));
        value.trim().parse::<i64>().unwrap()
    };
    let owner = team::register(&server, TENANT).await;
    team::invite(&owner, "jane@example.com").await;
    for id in [404, 405] {
        owner.get(&format!("/team/members/{id}")).await.refused(404, "not_found");
    }
    installation.execute("UPDATE outbox SET created_at = created_at - 3600").await;

    let route = r#"route="/api/v1/team/members/{id}""#;
    assert_eq!(figure(&format!(r#"muster_http_requests_total{{method="GET",{route},status="404"}}"#)).await, 2);
    assert_eq!(figure(&format!("muster_http_request_duration_seconds_count{{{route}}}")).await, 2);
    assert_eq!(figure(r#"muster_outbox_depth{kind="mail"}"#).await, 2);
    assert!((3600..4000).contains(&figure(r#"muster_outbox_age_seconds{kind="mail"}"#).await));
    mail.come_up();
    until("an empty outbox", async || figure(r#"muster_outbox_depth{kind="mail"}"#).await == 0).await;
    assert_eq!(fetch(&owner, "/metrics", &[]).await.status, 404);
    assert_eq!(fetch(&scraper, "/healthz", &[]).await.status, 404);
}

#[tokio::test]
async fn sigterm_finishes_the_request_under_way() {
    let installation = Installation::new().await;
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    let body = json!({"email": "jane@example.com", "role_id": AGENT}).to_string();
    let head = format!(
        "POST /api/v1/team/invite HTTP/1.1\r\nHost: muster\r\nAuthorization: Bearer {}\r\nX-Tenant: {TENANT}\r\n\
         Expect: 100-continue\r\nContent-Length: {}\r\n\r\n",
        owner.token.as_ref().unwrap(),
        body.len()
    );
    let mut request = begin_request(&server, &head).await;
    let mut go_on = [0; 25];
    request.read_exact(&mut go_on).await.unwrap();
    assert_eq!(&go_on, b"HTTP/1.1 100 Continue\r\n\r\n");

    server.send_sigterm().await;
    until("the signal to arrive", async || server.printed().contains("stopping once")).await;
    request.write_all(body.as_bytes()).await.unwrap();
    assert_has(&read_until_closed(request).await, "HTTP/1.1 201 Created");
    assert!(!server.ended().await.contains("still under way"));
    assert_eq!(installation.query::<String>("SELECT email FROM invitations").await, ["jane@example.com"]);
}

#[tokio::test]
async fn silence_slow_headers_and_a_slow_body_are_cut_off_while_others_are_served() {
    let installation = Installation::new().await;
    let server = installation.serve().await;
    let silent = begin_request(&server, "").await;
    let mut dripping = begin_request(&server, "GET /healthz HTTP/1.1\r\nX-Slow: ").await;
    let unfinished =
        begin_request(&server, "POST /api/v1/auth/login HTTP/1.1\r\nHost: muster\r\nContent-Length: 9\r\n\r\n{").await;
    fetch(&server.anonymous(), "/readyz", &[]).await.expect(200);

    until("the end of dripping headers", async || dripping.write_all(b"z").await.is_err()).await;
    assert_eq!(read_until_closed(silent).await, "");
    let answer = read_until_closed(unfinished).await;
    assert!(answer.starts_with("HTTP/1.1 408") && answer.contains("request_timeout"), "{answer}");
}

#[tokio::test]
async fn what_has_ended_is_pruned_and_the_rest_stays() {
    let (installation, mail) = Installation::with_mail().await;
    let server = installation.serve().await;
    let [ended, owner] = [team::register(&server, "ended").await, team::register(&server, TENANT).await];
    let emails = ["forgotten@example.com", "expired@example.com", "open@example.com"];
    let mut tokens = Vec::new();
    for email in emails {
        team::invite(&owner, email).await;
        tokens.push(mail.invitation_token(email, 0).await);
    }
    until("delivered mail to be erased", async || installation.outbox_is_empty().await).await;
    server.stop().await;
    for ageing in [
        "UPDATE sessions SET expires_at = created_at - 1 WHERE user_id = 1",
        "UPDATE account_links SET expires_at = 1 WHERE user_id = 1",
        "UPDATE rate_limits SET expires_at = 1",
        "UPDATE invitations SET expires_at = created_at - 91 * 86400 WHERE email = 'forgotten@example.com'",
        "UPDATE invitations SET expires_at = created_at - 89 * 86400 WHERE email = 'expired@example.com'",
    ] {
        installation.execute(ageing).await;
    }

    let server = installation.serve().await;
    let invited = async || installation.query::<String>("SELECT email FROM invitations ORDER BY id").await;
    assert_eq!(eventually("pruning", async || Some(invited().await).filter(|left| left.len() < 3)).await, emails[1..]);
    assert_eq!(installation.query::<i64>("SELECT user_id FROM sessions").await, [2]);
    assert_eq!(installation.query::<i64>("SELECT user_id FROM account_links").await, [2]);
    assert_eq!(installation.query::<i64>("SELECT COUNT(*) FROM rate_limits").await, [0]);
    server.as_caller(&ended).get("/team").await.refused(401, "invalid_token");
    team::accept(&server.anonymous(), &tokens[0]).await.refused(404, "link_unknown");
    team::accept(&server.anonymous(), &tokens[1]).await.refused(410, "invitation_expired");
    assert_eq!(team::details(&team::activity(&server.as_caller(&owner)).await, "invitation_sent", "email"), emails);
}
