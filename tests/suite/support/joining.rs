//! Groups, join links and requests for access.

use serde_json::{Value, json};

use super::{Answer, Caller, PASSWORD, TestApp};

impl Caller {
    pub async fn define_group(&self, name: &str) -> i64 {
        self.post("/team/groups", json!({"name": name})).await.expect(201)["group"]["id"].as_i64().unwrap()
    }

    pub async fn put_in_group(&self, group: i64, member: i64) -> Answer {
        self.call("PUT", &format!("/team/groups/{group}/members/{member}"), Value::Null).await
    }

    /// Creates a join link, and gives its route and its token.
    pub async fn new_join_link(&self, terms: Value) -> (String, String) {
        let created = self.post("/team/join-links", terms).await.expect(201);
        let token = created["url"].as_str().unwrap().split_once("/join?token=").unwrap().1;
        (format!("/team/join-links/{}", created["join_link"]["id"]), token.to_owned())
    }

    pub async fn join(&self, token: &str) -> Answer {
        self.post("/join", json!({"token": token})).await
    }

    pub async fn register_to_join(&self, token: &str, email: &str) -> Answer {
        let name = email.split('@').next().unwrap();
        let body = json!({"token": token, "name": name, "email": email, "password": PASSWORD, "password_confirmation": PASSWORD});
        self.post("/join/register", body).await
    }

    pub async fn ask_for(&self, role_id: i64, minutes: Option<i64>) -> Answer {
        self.post("/access-requests", json!({"role_id": role_id, "reason": "Month end", "minutes": minutes})).await
    }
}

impl Answer {
    /// The route of the request that this answer made.
    #[track_caller]
    pub fn request_path(&self, status: u16) -> String {
        format!("/access-requests/{}", self.expect(status)["request"]["id"])
    }
}

impl TestApp {
    /// Someone who has registered through a join link to `acme`, and confirmed their address.
    pub async fn newcomer(&self, token: &str, email: &str) -> Caller {
        let person = self.anonymous().signed_in_by(&self.anonymous().register_to_join(token, email).await.expect(201));
        self.follow_confirmation(&person, email).await.expect(200);
        person.naming_tenant("acme")
    }
}
