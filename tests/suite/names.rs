//! Names, passwords and addresses as people have them.

use axum::http::Request;
use muster::db::sql;
use serde_json::{Value, json};

use crate::support::{
    AGENT, Caller, PASSWORD, TestApp,
    team::{OWNER_EMAIL, Team, each, upload},
};

const NAMES: [&str; 11] = [
    "Łukasz",
    "Søren",
    "Đặng",
    "Yılmaz",
    "Weiß",
    "Νίκος",
    "O’Brien",
    "Mary Jane Poppins",
    "山田　太郎",
    "Anne-Marie",
    "علی\u{200c}رضا",
];
const SEARCHES: [&[&str]; 11] = [
    &["lukasz"],
    &["soren"],
    &["dang"],
    &["YILMAZ"],
    &["weiss"],
    &["ΝΙΚΟΣ"],
    &["O'Brien", "obrien"],
    &["Mary Poppins", "Poppins, Mary"],
    &["山田太郎", "太郎 山田"],
    &["anne marie", "annemarie"],
    &["علیرضا"],
];

async fn found(reader: &Caller, list: &str, query: &str) -> Value {
    let query: String = url::form_urlencoded::byte_serialize(query.as_bytes()).collect();
    reader.get(&format!("{list}?q={query}")).await.expect(200)
}

#[tokio::test]
async fn names_are_found_as_people_type_them_also_in_rows_stored_before_an_upgrade() {
    let mut team = Team::new().await;
    let rows: Vec<_> = NAMES.iter().zip(0..).map(|(name, number)| format!("p{number}@example.com,{name}")).collect();
    upload(&team.owner, "role_id=4", format!("email,name\n{}", rows.join("\n"))).await.expect(200);
    for (address, name) in [("a", "Zed"), ("b", "Łucja"), ("c", "Mia")] {
        team.add(address, AGENT).await.patch("/auth/me", json!({"name": name})).await.expect(200);
    }
    for is_upgraded in [false, true] {
        if is_upgraded {
            for old in [
                "UPDATE users SET search_text = name",
                "UPDATE invitations SET search_text = ''",
                "DELETE FROM meta WHERE name = 'search_text'",
            ] {
                sql(old).run(&mut team.app.app.db.writer()).await.unwrap();
            }
            team.restart(|_| {}).await;
        }
        for (name, queries) in NAMES.into_iter().zip(SEARCHES) {
            for query in queries {
                assert_eq!(
                    each(&found(&team.owner, "/team/invitations", query).await["invitations"], "/name"),
                    json!([name.replace('　', " ")]),
                    "{query}"
                );
            }
        }
        assert_eq!(found(&team.owner, "/team", "LUCJA").await["total"], 1);
        let sorted = team.owner.get("/team?sort=name").await.expect(200);
        assert_eq!(each(&sorted["members"], "/user/name"), json!(["John Owner", "Łucja", "Mia", "Zed"]));
    }
}

#[tokio::test]
async fn a_password_works_in_either_unicode_form() {
    let team = Team::new().await;
    team.owner.change_password(PASSWORD, "Glu\u{308}cksbringer").await.expect(200);
    team.owner.log_in(OWNER_EMAIL, "Gl\u{fc}cksbringer").await.expect(200);
}

#[tokio::test]
async fn an_address_may_have_marks_before_its_at_sign() {
    let team = Team::new().await;
    team.app.add_member(&team.owner, "संपर्क@example.com", AGENT).await.get("/team").await.expect(200);
}

#[tokio::test]
async fn an_invitee_who_asks_for_a_new_password_is_led_to_their_invitation() {
    let team = Team::new().await;
    let (first, anyone) = (team.app.invite(&team.owner, "kim@example.com", AGENT).await, team.app.anonymous());
    for email in ["kim@example.com", "stranger@example.com"] {
        anyone.post("/auth/password/forgot", json!({"email": email})).await.expect(200);
    }
    assert!(team.app.mail_to("stranger@example.com").await.is_empty());
    let second = team.app.token_for("kim@example.com", "/invitations/accept").await;
    assert_ne!(first, second);
    let page = anyone.browser().open(&format!("/invitations/accept?token={first}")).await;
    assert!(page.one("main").text.contains("for an invitation to that address"));
    assert_eq!(anyone.accept_as_new(&second, "Kim").await.expect(200)["user"]["email_verified"], true);
}

#[tokio::test]
async fn an_authenticators_label_names_the_server() {
    let app = TestApp::with(|flags| flags.public_url = Some("https://team.example.com:8443".into())).await;
    let enrolment =
        app.register("acme").await.post("/auth/two-factor/setup", json!({"password": PASSWORD})).await.expect(200);
    let url = enrolment["otpauth_url"].as_str().unwrap();
    assert!(url.starts_with("otpauth://totp/Muster%20at%20team.example.com%208443:"), "{url}");
}

#[tokio::test]
async fn refusals_name_their_real_cause_and_an_empty_filter_is_none() {
    let team = Team::new().await;
    let form = Request::post("/actions/sign-in").header("origin", "http://muster.test").header("host", "muster.test");
    assert!(team.app.anonymous().send(form, "").await.text.contains("Open https://muster.test instead"));

    team.act("suspend", &team.add("sue", AGENT).await).await;
    assert!(team.owner.send_invitation("sue@example.com", AGENT).await.invalid_at(&["email"]).contains("suspended"));

    assert_eq!(team.owner.get("/team?status=&flag=&role_id=&q=&sort=&page=").await.expect(200)["total"], 2);
    for path in ["/team/invitations?status=", "/activity-logs?action=&from=&to="] {
        team.owner.get(path).await.expect(200);
    }
    for path in ["/authorize?permission=", "/authorize?permision=", "/team/history?at="] {
        team.owner.get(path).await.refused(422, "validation_failed");
    }
}
