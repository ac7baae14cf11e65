//! Ways around the rules that someone might try, each with its right result.

mod accounts;
mod grants;
mod log;
mod mail;
mod reviews;

use serde_json::{Value, json};

use crate::support::{Answer, Caller};

/// An open review, by its route.
struct Review(String);

impl Review {
    async fn open(by: &Caller) -> Self {
        Self(format!("/access-reviews/{}", by.trigger("/access-reviews").await.expect(201)["review"]["id"]))
    }

    async fn decide(&self, by: &Caller, member: i64, decision: &str) {
        let verdict = json!({"decision": decision, "note": "A private note"});
        by.call("PUT", &format!("{}/items/{member}", self.0), verdict).await.expect(200);
    }

    async fn line(&self, reader: &Caller, member: i64) -> Value {
        let items = reader.get(&self.0).await.expect(200)["review"]["items"].take();
        items.as_array().unwrap().iter().find(|item| item["member_id"] == member).unwrap().clone()
    }

    async fn complete(&self, by: &Caller) -> Answer {
        by.trigger(&format!("{}/complete", self.0)).await
    }

    /// Keeps everyone who is still undecided, and completes.
    async fn keep_the_rest(&self, by: &Caller) {
        for item in by.get(&self.0).await.expect(200)["review"]["items"].as_array().unwrap() {
            if item["decision"].is_null() && item["exempt"].is_null() {
                self.decide(by, item["member_id"].as_i64().unwrap(), "keep").await;
            }
        }
        self.complete(by).await.expect(200);
    }
}
