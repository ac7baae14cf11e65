//! People secure their accounts, and the operator signs them out or erases them, while the team changes around them.

use serde_json::{Value, json};

use super::{
    PEOPLE, Play, email,
    laws::{Snapshot, Step},
};
use crate::support::PASSWORD;

pub const ACTS: [&str; 3] = ["secure", "sign out", "erase"];

impl Play<'_> {
    /// These are rare, so that keys and offers last long enough to be used. The path is the person's address.
    pub(super) fn choose_for_account(&mut self, team: &Snapshot, act: &'static str) -> Option<Step> {
        let (person, target) = (self.random.usize(..PEOPLE), team.owner().id);
        let caller = if act == "secure" { &self.people[person] } else { &self.operator }.clone();
        let body = self.random.bool().into();
        (self.random.u8(..3) == 0).then(|| Step { act, caller, target, method: "ACCOUNT", path: email(person), body })
    }

    /// Whoever it is about signs in again afterwards, to a new account if need be.
    pub(super) async fn perform_on_account(&mut self, step: &Step) -> bool {
        let (address, other) = (step.path.as_str(), "another long password");
        let user = self.operator.find_user(address).await;
        if user["disabled"] == true {
            return false;
        }
        let answer = match step.act {
            "secure" => {
                let body = json!({
                    "current_password": PASSWORD, "password": other, "password_confirmation": other,
                    "pause_invitations_and_webhooks": step.body,
                });
                let secured = step.caller.signed_in_by(&step.caller.post("/auth/secure", body).await.expect(200));
                secured.change_password(other, PASSWORD).await
            }
            "sign out" => step.caller.post(&format!("/operator/users/{}/sign-out", user["id"]), Value::Null).await,
            _ => step.caller.post("/operator/erasures", json!({"email": address})).await,
        };
        if answer.status != 200 {
            return answer.refused(409, "owns_organization").is_null();
        }
        if step.act == "erase" {
            assert_eq!(self.app.stored_rows().await.into_iter().find(|row| row.contains(address)), None);
            self.operator.create_user(address).await;
        }
        let caller = &mut self.people[(0..PEOPLE).find(|person| email(*person) == address).unwrap()];
        caller.get("/auth/me").await.refused(401, "invalid_token");
        let renewed = caller.logged_in_as(address).await;
        let ended = std::mem::replace(caller, renewed);
        for link in self.join_links.iter_mut().filter(|link| link.maker.token == ended.token) {
            link.maker = caller.clone();
        }
        true
    }
}

/// Securing an account leaves it no key, and no offer of ownership.
pub fn check(step: &Step, is_done: bool, after: &Snapshot, context: &str) {
    if step.act == "secure" && is_done {
        assert!(after.keys.iter().all(|key| key.created_by.email.as_str() != step.path), "{context}");
        assert!(after.heir.is_none() || after.owner().user.email.as_str() != step.path, "{context}");
    }
}
