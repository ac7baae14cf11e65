use mail_parser::MessageParser;
use muster::server::settings::{Flags, Settings};
use serde_json::json;

use crate::support::{
    ADMIN, PASSWORD, VIEWER,
    team::{OWNER_EMAIL, Team, upload},
};

const NAME: &str = "Books: <b>&</b> \"Co\"";
const URL: &str = "https://app.example.com/home?from=team";
const LOGO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/operator/logo.png");

fn branded(flags: &mut Flags) {
    [flags.product_name, flags.product_url, flags.product_logo, flags.accent] =
        [NAME, URL, LOGO, "gold"].map(|value| Some(value.to_owned()));
}

fn html_of(raw: &str) -> String {
    MessageParser::default().parse(raw).unwrap().body_html(0).unwrap().into_owned()
}

#[tokio::test]
async fn pages_mail_and_authenticators_carry_the_products_name_as_text() {
    let Team { app, owner } = Team::with(branded).await;
    let token = app.invite(&owner, "ann@example.com", VIEWER).await;
    let accept = format!("/invitations/accept?token={token}");
    for path in ["/forgot-password", "/nowhere", &accept, "/account", "/t/acme", "/t/acme/team", "/t/acme/reviews"] {
        let page = owner.browser().open(path).await;
        assert!(
            page.one("title").text.ends_with(NAME) && page.text.contains(NAME) && !page.text.contains("Muster"),
            "{path}"
        );
        let links: Vec<_> =
            page.all("link").iter().map(|link| link.attribute("href").unwrap().split('?').next().unwrap()).collect();
        assert_eq!([links[0], links[2]], ["/assets/brand/logo", "/assets/brand/theme.css"]);
    }
    assert_eq!(owner.browser().open("/t/acme").await.one(".way-back").attribute("href"), Some(URL));

    let enrolment = owner.post("/auth/two-factor/setup", json!({"password": PASSWORD})).await.expect(200);
    let url = url::Url::parse(enrolment["otpauth_url"].as_str().unwrap()).unwrap();
    assert!(url.query_pairs().any(|(name, value)| name == "issuer" && value == NAME.replace(':', " ")), "{url}");

    owner.reset_password(&app.reset_token(OWNER_EMAIL).await, PASSWORD).await.expect(200);
    let mail = app.take_mail().await;
    assert_eq!(mail.len(), 4);
    for mail in mail {
        let (parsed, html) = (MessageParser::default().parse(&mail.raw).unwrap(), html_of(&mail.raw));
        assert_eq!(parsed.from().unwrap().first().unwrap().name(), Some(NAME));
        assert!(
            html.contains(r#"<img src="https://muster.test/assets/brand/logo?v="#) && !html.contains("<b>"),
            "{html}"
        );
        assert_eq!(html.contains("background:#ffd700;border-radius:8px;color:#000000"), html.contains("<a "));
        assert!(!html.contains("Muster") && !mail.text.contains("Muster"), "{}", mail.text);
    }
}

#[tokio::test]
async fn accepting_leads_to_the_product_once_the_organization_lets_one_in() {
    let Team { app, owner } = Team::with(branded).await;
    let accept = async |name: &str| {
        let token = app.invite(&owner, &format!("{name}@example.com"), VIEWER).await;
        let typed = [("name", name), ("password", PASSWORD), ("password_confirmation", PASSWORD)];
        let mut browser = app.anonymous().browser();
        let page = browser.fill(&format!("/invitations/accept?token={token}"), "accept-invitation", &typed).await;
        (page.url.clone(), page.onward().map(str::to_owned))
    };
    assert_eq!(accept("ann").await, ("/t/acme/continue".into(), Some(URL.into())));
    app.turn_on_two_factor(&owner).await;
    owner.patch("/tenant", json!({"require_two_factor": true})).await.expect(200);
    assert_eq!(accept("bob").await, ("/t/acme/continue".into(), None));
}

#[tokio::test]
async fn a_drawn_logo_runs_no_script_and_an_unbranded_server_has_none() {
    let team = Team::new().await;
    assert_eq!(team.owner.browser().fetch("GET", "/assets/brand/logo").await.status, 404);
    assert!(team.owner.browser().open("/t/acme").await.all(".way-back").is_empty());
    let named = team.app.instance_with(|flags| flags.product_name = Some("<ledger>".into())).await;
    let logo = named.anonymous().browser().fetch("GET", "/assets/brand/logo").await;
    assert!(logo.text.contains(">L</text>"), "{}", logo.text);
    assert!(logo.headers["content-security-policy"].to_str().unwrap().ends_with("sandbox"));
}

#[test]
fn a_bad_setting_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |flags: Flags| Settings::from_flags(&flags).err().unwrap().to_string();
    let png = std::fs::read(LOGO).unwrap();
    for (content, cause) in [
        (&b"%PDF-1.7"[..], "it is not a PNG, JPEG, GIF, WebP or SVG image"),
        (b"", "it is not a PNG"),
        (&png[..100], "damaged or cut short"),
        (b"<html><svg/></html>", "whose outer element is"),
        (b"<svg xmlns=\"http://www.w3.org/2000/svg\"><g>", "not a well-formed SVG"),
        (&[&png[..], &vec![0; 600_000]].concat(), "larger than 512 KiB"),
    ] {
        let path = folder.path().join("logo.png");
        std::fs::write(&path, content).unwrap();
        let said = refusal(Flags { product_logo: Some(path.display().to_string()), ..Flags::default() });
        assert!(said.contains("MUSTER_PRODUCT_LOGO") && said.contains(cause), "{said}");
    }
    let [product_name, product_url, product_logo, accent] =
        ["a\r\nBcc: x", "javascript:alert(1)", "/nowhere.png", "red;}"].map(|value| Some(value.to_owned()));
    let said = refusal(Flags { product_name, product_url, product_logo, accent, ..Flags::default() });
    for cause in [
        "NAME: it is not one line",
        "URL: it does not start with",
        "cannot read /nowhere.png",
        "ACCENT: it is not a colour",
    ] {
        assert!(said.contains(cause), "{said}");
    }
}

#[tokio::test]
async fn a_personal_message_stays_plain_text_and_its_authors() {
    const MESSAGE: &str = "Hi <a href=\"//evil.test\">you</a>,\r\nView the invitation:\nhttps://evil.test/";
    let team = Team::verified().await;
    let (app, owner) = (&team.app, &team.owner);
    let invite = |message: String| {
        owner.post("/team/invite", json!({"email": "bob@example.com", "role_id": VIEWER, "message": message}))
    };
    for bad in ["x".repeat(501), "a\n".repeat(11), "a\0b".into(), "a\u{202e}b".into()] {
        invite(bad).await.invalid_at(&["message"]);
    }
    invite(MESSAGE.into()).await.expect(201);
    let mail = app.mail_to("bob@example.com").await.pop().unwrap();
    assert!(mail.text.contains("\n> View the invitation:\n> https://evil.test/\n"), "{}", mail.text);
    assert_eq!(html_of(&mail.raw).matches("<a ").count(), 1);
    let url = format!("/invitations/accept?token={}", mail.token("/invitations/accept").unwrap());
    let page = app.anonymous().browser().open(&url).await;
    assert!(page.one("blockquote").text.starts_with("Hi <a href") && page.one("blockquote").all("a").is_empty());

    let resend = format!("{}/resend", owner.invitation_path("bob@example.com").await);
    owner.trigger(&resend).await.expect(200);
    assert!(app.mail_to("bob@example.com").await[1].text.contains("> Hi <a"));
    assert_eq!(
        owner.get("/team/invitations").await.expect(200)["invitations"][0]["message"],
        MESSAGE.replace('\r', "")
    );
    team.add("ann", ADMIN).await.trigger(&resend).await.expect(200);
    assert!(!app.mail_to("bob@example.com").await.pop().unwrap().text.contains("evil"));

    upload(owner, "role_id=5&message=Welcome", "cy@example.com").await.expect(200);
    assert!(app.mail_to("cy@example.com").await[0].text.contains("\n> Welcome\n"));
}
