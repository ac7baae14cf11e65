//! Members sign in to an application and out of it while the team changes around them.

use std::collections::BTreeMap;

use fastrand::Rng;
use muster::model::{MemberId, member::Member};
use serde_json::{Value, json};

use super::{email, laws::Snapshot};
use crate::support::{Caller, application::Application};

pub struct SignIns {
    application: Application,
    random: Rng,
    /// By person: the membership that they were issued for, and the tokens.
    held: BTreeMap<usize, (MemberId, Value)>,
    /// How many ended because their member lost access.
    pub cut_off: usize,
}

impl SignIns {
    pub fn new(application: Application, seed: u64) -> Self {
        Self { application, random: Rng::with_seed(seed), held: BTreeMap::new(), cut_off: 0 }
    }

    /// Tokens work, with the member's present role, for exactly as long as the member has had access without a break.
    pub async fn check(&mut self, team: &Snapshot, was_shut_out: impl Fn(&Member) -> bool, context: &str) {
        for (person, (id, tokens)) in self.held.clone() {
            let member =
                team.members.iter().find(|member| member.id == id && member.is_active() && !member.user.disabled);
            let role = member.filter(|member| !was_shut_out(member)).map(|member| &member.role.name);
            assert_eq!(self.application.introspect(&tokens["refresh_token"]).await["role"], json!(role), "{context}");
            if role.is_none() {
                self.held.remove(&person);
                self.cut_off += 1;
            }
        }
    }

    /// Now and then, someone signs in, refreshes or signs out.
    pub async fn act(&mut self, team: &Snapshot, people: &[Caller]) {
        let person = self.random.usize(..people.len());
        let (caller, application) = (&people[person], &self.application);
        let member = team.members.iter().find(|member| member.user.email.as_str() == email(person));
        match (self.random.u8(..12), self.held.get_mut(&person), member) {
            (0, Some((_, tokens)), _) => *tokens = application.refresh(tokens, &[]).await.expect(200),
            (1, Some((_, tokens)), _) => {
                let newest = caller.get("/auth/applications").await.expect(200)["applications"][0]["id"].take();
                caller.delete(&format!("/auth/applications/{newest}")).await.expect(200);
                application.refresh(tokens, &[]).await.oauth_error(400, "invalid_grant");
                self.held.remove(&person);
            }
            (0..6, None, Some(member)) => {
                let wishes = [("organization", caller.tenant.as_deref().unwrap()), ("prompt", "none")];
                let code = application.ask(&mut caller.browser(), &wishes).await.remove("code");
                assert_eq!(code.is_some(), member.is_active() && caller.get("/auth/me").await.status == 200);
                if let Some(code) = code {
                    self.held.insert(person, (member.id, application.redeem(&code, &[]).await.expect(200)));
                }
            }
            _ => {}
        }
    }
}
