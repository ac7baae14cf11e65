//! Runs `docs/nginx.conf`, with only its three addresses and the place of its log changed.

use axum::http::Request;
use serde_json::{Value, json};
use tokio::process::Child;

use super::harness::{
    Installation, MailServer, Server, caller_over, echo_server, fetch, http_client,
    team::{self, OWNER, TENANT, cookie},
    until,
};
use crate::support::{AGENT, Answer, Caller, PASSWORD};

/// What Debian's own `nginx.conf` provides, kept to one folder and one process.
const SURROUNDINGS: &str = "daemon off; master_process off; pid nginx.pid; events {}
    http {
        client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
        access_log off;
        include muster.conf;
    }";

struct Site {
    installation: Installation,
    mail: MailServer,
    muster: Server,
    owner: Caller,
    visitor: Caller,
    _nginx: Child,
}

impl Site {
    async fn new() -> Self {
        let (installation, mail) = Installation::with_mail().await;
        let installation =
            installation.with("MUSTER_PUBLIC_URL", "https://example.com").with("MUSTER_TRUSTED_PROXIES", "127.0.0.1");
        let (muster, socket) = (installation.serve().await, installation.path("nginx.sock"));
        let mut configuration = include_str!("../../../docs/nginx.conf").to_owned();
        for (documented, actual) in [
            ("listen 127.0.0.1:8080;", format!("listen unix:{};", socket.display())),
            ("server 127.0.0.1:3000;", format!("server {};", muster.address)),
            ("server 127.0.0.1:4000;", format!("server {};", echo_server().await)),
            ("/var/log/nginx/", String::new()),
        ] {
            assert_eq!(configuration.matches(documented).count(), 1, "{documented}");
            configuration = configuration.replace(documented, &actual);
        }
        std::fs::write(installation.path("muster.conf"), configuration).unwrap();
        std::fs::write(installation.path("nginx.conf"), SURROUNDINGS).unwrap();
        let mut nginx = tokio::process::Command::new("nginx");
        nginx.arg("-p").arg(installation.path("")).args(["-c", "nginx.conf", "-e", "error.log"]).kill_on_drop(true);
        let mut nginx = nginx.spawn().expect("nginx is installed");
        until("nginx to listen", async || {
            assert!(nginx.try_wait().unwrap().is_none(), "nginx ended");
            installation.path("nginx.pid").exists()
        })
        .await;
        let visitor = caller_over(http_client().unix_socket(socket), "http://example.com".into());
        Self { owner: team::register(&muster, TENANT).await, installation, mail, muster, visitor, _nginx: nginx }
    }

    async fn visit(&self, person: &Caller, path: &str, headers: &[(&str, &str)]) -> Answer {
        fetch(&self.visitor, path, &[&[("cookie", cookie(person).as_str())], headers].concat()).await
    }

    /// Opens a sign-in page, and sends its form as the Owner's browser would.
    async fn sign_in_at(&self, path: &str) -> Answer {
        let page = fetch(&self.visitor, path, &[]).await.text;
        let attribute = |tag: &str, name: &str| {
            Some(tag.split_once(&format!(" {name}=\""))?.1.split_once('"')?.0.replace("&amp;", "&"))
        };
        let action = page.split('<').find_map(|tag| attribute(tag, "action")).unwrap();
        let hidden = page.split_once("</form>").unwrap().0.split('<').filter(|tag| tag.contains(r#"type="hidden""#));
        let form = url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(hidden.map(|tag| (attribute(tag, "name").unwrap(), attribute(tag, "value").unwrap())))
            .extend_pairs([("email", OWNER), ("password", PASSWORD)])
            .finish();
        let request = Request::post(action)
            .header("content-type", "application/x-www-form-urlencoded")
            .header("accept", "text/html")
            .header("origin", "https://example.com");
        self.visitor.send(request, form).await
    }
}

#[tokio::test]
async fn the_application_learns_who_visits_and_never_sees_musters_credentials() {
    let site = Site::new().await;
    let jane = team::add_member(&site.owner, &site.mail, "jane@example.com", AGENT).await;
    let claims =
        ["x-muster-tenant", "x-muster-user-id", "x-muster-email", "x-muster-role", "x_muster_role", "x-muster-groups"];
    let seen = site.visit(&jane, "/app/orders?page=2", &claims.map(|name| (name, "claimed"))).await.expect(200);
    assert_eq!(seen["uri"], "/app/orders?page=2");
    assert_eq!(
        json!(claims.map(|name| &seen["headers"][name])),
        json!([TENANT, "2", "jane@example.com", "agent", null, null])
    );
    site.owner.put_in_group(site.owner.define_group("Support").await, jane.member_id().await).await.expect(200);
    assert_eq!(site.visit(&jane, "/app/", &[]).await.expect(200)["headers"]["x-muster-groups"], "support");

    let session = cookie(&jane);
    for (sent, passed_on) in [
        (session.clone(), Value::Null),
        (format!("{session}; cart=3"), json!("cart=3")),
        (format!("cart=3; {session}"), json!("cart=3")),
        (format!("a=1; muster_flash=hello; b=2; {session}; c=3"), json!("a=1; b=2; c=3")),
        (format!("my_muster_session=1; {session}"), json!("my_muster_session=1")),
        (format!("{session}; cart=3; {session}"), Value::Null),
    ] {
        let seen = fetch(&site.visitor, "/app/", &[("cookie", &sent)]).await.expect(200);
        assert_eq!(seen["headers"]["cookie"], passed_on, "{sent}");
    }

    let bearer = format!("Bearer {}", jane.token.unwrap());
    let order = Request::post("/app/orders").header("authorization", bearer);
    let seen = site.visitor.send(order, "one teapot").await.expect(200);
    assert_eq!(
        json!([seen["method"], seen["body"], seen["headers"]["authorization"]]),
        json!(["POST", "one teapot", null])
    );
}

#[tokio::test]
async fn only_active_members_of_the_fixed_tenant_with_the_permission_get_in() {
    let site = Site::new().await;
    let stranger = team::register(&site.muster, "other").await;
    for path in ["/app/", "/app/?tenant=other", "/app/x&tenant=other"] {
        assert_eq!(
            site.visit(&stranger, path, &[("x-tenant", "other"), ("x-muster-tenant", TENANT)]).await.status,
            403
        );
    }
    assert_eq!(site.visit(&site.owner, "/_muster/authorize", &[]).await.status, 404);

    let jane = team::add_member(&site.owner, &site.mail, "jane@example.com", AGENT).await;
    let member = format!("/team/members/{}", jane.member_id().await);
    for (verb, status) in [("suspend", 403), ("reactivate", 200)] {
        site.owner.post(&format!("{member}/{verb}"), Value::Null).await.expect(200);
        assert_eq!(site.visit(&jane, "/app/", &[]).await.status, status);
    }
    let role = site.owner.post("/team/roles", json!({"name": "Guest", "permissions": ["team.view"]})).await.expect(201);
    site.owner.patch(&format!("{member}/role"), json!({"role_id": role["role"]["id"]})).await.expect(200);
    assert_eq!(site.visit(&jane, "/app/", &[]).await.status, 403);
}

#[tokio::test]
async fn a_visitor_who_is_not_signed_in_is_sent_to_sign_in_and_back() {
    let site = Site::new().await;
    site.installation.verify_addresses().await;
    let claims = [("x-forwarded-uri", "/elsewhere"), ("x-muster-user-id", "1")];
    let anonymous = fetch(&site.visitor, "/app/orders?page=2&q=a%20b", &claims).await;
    site.owner.post("/auth/logout", Value::Null).await.expect(200);
    let signed_out = site.visit(&site.owner, "/app/orders?page=2&q=a%20b", &[]).await;
    let sign_in = "/sign-in?next=%2Fapp%2Forders%3Fpage%3D2%26q%3Da%2520b";
    for answer in [anonymous, signed_out] {
        assert_eq!(answer.status, 303);
        assert_eq!(answer.headers["location"], format!("https://example.com{sign_in}"));
    }

    let signed_in = site.sign_in_at(sign_in).await;
    assert_eq!(signed_in.status, 303, "{signed_in:?}");
    let cookies = signed_in.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
    let cookies: Vec<_> = cookies.map(|line| line.split(';').next().unwrap()).collect();
    let back = signed_in.headers["location"].to_str().unwrap();
    let seen = fetch(&site.visitor, back, &[("cookie", &cookies.join("; "))]).await.expect(200);
    assert_eq!(json!([seen["uri"], seen["headers"]["x-muster-email"]]), json!(["/app/orders?page=2&q=a%20b", OWNER]));
}

#[tokio::test]
async fn signing_in_returns_to_local_paths_only() {
    let site = Site::new().await;
    assert_eq!(fetch(&site.visitor, "//app/", &[]).await.headers["location"], "https://example.com/sign-in");
    for next in ["https://other.test/", "//other.test/", "/%5Cother.test/"] {
        assert_eq!(site.sign_in_at(&format!("/sign-in?next={next}")).await.headers["location"], "/", "{next}");
    }
}

#[tokio::test]
async fn an_api_key_gets_in_under_its_own_role_and_its_makers_name() {
    let site = Site::new().await;
    site.installation.verify_addresses().await;
    let key = site.owner.post("/api-keys", json!({"name": "Sync", "role_id": AGENT})).await.expect(201);
    let bearer = format!("Bearer {}", team::text(&key["secret"]));
    let seen = &fetch(&site.visitor, "/app/", &[("authorization", &bearer)]).await.expect(200)["headers"];
    assert_eq!(
        json!([seen["x-muster-email"], seen["x-muster-role"], seen["authorization"]]),
        json!([OWNER, "agent", null])
    );
}

#[tokio::test]
async fn muster_answers_every_other_path_and_no_token_reaches_the_access_log() {
    let site = Site::new().await;
    team::invite(&site.owner, "jane@example.com").await;
    let token = site.mail.invitation_token("jane@example.com", 0).await;
    let link = format!("/api/v1/invitations/preview?token={token}");
    fetch(&site.visitor, &link, &[("referer", &link)]).await.expect(200);
    let log = || std::fs::read_to_string(site.installation.path("muster.log")).unwrap();
    until("the access log", async || log().contains("/api/v1/invitations/preview")).await;
    assert!(!log().contains(&token));

    // Larger than nginx takes by default.
    let file = format!("email,role,notes\n{}", format!("ada@example.com,agent,{}\n", "n".repeat(20_000)).repeat(60));
    site.visitor.send(site.owner.request("POST", "/team/invitations/import"), file).await.expect(200);
}

#[tokio::test]
async fn guarded_requests_share_one_connection_to_muster() {
    let site = Site::new().await;
    // Linux lists each connection, also one that was closed within the last minute, by its port in hex.
    let port = format!(":{:04X} ", site.muster.address.port());
    let connections =
        || std::fs::read_to_string("/proc/net/tcp").unwrap().lines().filter(|line| line.contains(&port)).count();
    let before = connections();
    for _ in 0..50 {
        assert_eq!(site.visit(&site.owner, "/app/", &[]).await.status, 200);
    }
    assert!(connections() < before + 10);
}

#[tokio::test]
async fn a_long_url_leads_to_the_sign_in_page_too() {
    let site = Site::new().await;
    for query in ["a".repeat(2_000), "a=b&".repeat(500), "%20".repeat(2_000)] {
        let answer = fetch(&site.visitor, &format!("/app/?{query}"), &[]).await;
        let path = answer.headers["location"].to_str().unwrap().strip_prefix("https://example.com").unwrap();
        assert!(path.starts_with("/sign-in"));
        assert_eq!(site.sign_in_at(path).await.status, 303);
    }
}
