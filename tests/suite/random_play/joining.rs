//! Groups, join links and requests: the steps, and what must be true of them.

use std::collections::BTreeSet;

use muster::{
    model::{Permission, group::slugs, member::Member},
    service::{
        Actor,
        members::list::{self as members, MemberFilter},
    },
};
use serde_json::{Value, json};

use super::{
    PEOPLE, Play, email,
    laws::{Snapshot, Step, actor_of},
};
use crate::support::Caller;

pub const ACTS: [&str; 11] = [
    "make group",
    "drop group",
    "group",
    "ungroup",
    "make link",
    "revoke link",
    "join",
    "ask",
    "withdraw",
    "approve",
    "deny",
];

impl Play<'_> {
    pub(super) fn choose_for_joining(&mut self, team: &Snapshot, act: &'static str) -> Option<Step> {
        let mut caller = self.pick_caller(team, act);
        let random = &mut self.random;
        let (member, role) = (random.choice(&team.members)?, random.choice(&team.roles.0)?.id);
        let group = random.choice(&team.groups).map(|group| format!("/team/groups/{}", group.id));
        let request = random.choice(&team.requests);
        let request_path = request.map(|request| format!("/access-requests/{}", request.id));
        let person = |address: &str| {
            (0..PEOPLE).find(|person| email(*person) == address).map(|person| self.people[person].clone())
        };
        let (method, path, body) = match act {
            "make group" => ("POST", "/team/groups".into(), json!({"name": random.choice(["A", "B", "C"])})),
            "drop group" => ("DELETE", group?, Value::Null),
            "group" => ("PUT", format!("{}/members/{}", group?, member.id), Value::Null),
            "ungroup" => ("DELETE", format!("{}/members/{}", group?, member.id), Value::Null),
            "make link" => (
                "POST",
                "/team/join-links".into(),
                json!({"role_id": role, "approval": random.u8(..3) == 0, "max_uses": 2}),
            ),
            "revoke link" => {
                ("DELETE", format!("/team/join-links/{}", random.choice(&self.join_links)?.id), Value::Null)
            }
            "join" => {
                let is_outside =
                    |person: &usize| team.members.iter().all(|member| member.user.email.as_str() != email(*person));
                caller =
                    self.people[random.choice((0..PEOPLE).filter(is_outside).collect::<Vec<_>>()).unwrap_or(0)].clone();
                let latest = &self.join_links[self.join_links.len().saturating_sub(2)..];
                ("POST", "/join".into(), json!({"token": random.choice(latest)?.token}))
            }
            "ask" => {
                caller = person(member.user.email.as_str())?;
                (
                    "POST",
                    "/access-requests".into(),
                    json!({"role_id": role, "reason": "Play", "minutes": random.bool().then_some(120)}),
                )
            }
            "withdraw" => {
                caller = person(request?.user.email.as_str())?;
                ("DELETE", request_path?, Value::Null)
            }
            _ => ("POST", format!("{}/{act}", request_path?), Value::Null),
        };
        Some(Step { act, caller, target: member.id, method, path, body })
    }

    /// On whose authority a step gives access: a link's maker, or else whoever takes it.
    pub(super) fn giver<'a>(&'a self, step: &'a Step) -> &'a Caller {
        self.join_links.iter().find(|link| step.body["token"] == link.token).map_or(&step.caller, |link| &link.maker)
    }

    /// The check, the filter and the list agree on who is in which group.
    pub(super) async fn check_groups(&self, team: &Snapshot, context: &str) {
        for person in &self.people {
            if let Some(actor) = actor_of(self.app, person).await {
                assert_eq!(
                    actor.groups().collect::<Vec<_>>(),
                    slugs(&team.member(actor.member_id()).unwrap().groups),
                    "{context}"
                );
            }
        }
        for group in &team.groups {
            let filter = MemberFilter { group_id: Some(group.id), ..MemberFilter::default() };
            let filtered = members::list(&self.app.app, &team.viewer, &filter).await.unwrap().members;
            let holders = team.members.iter().filter(|member| member.groups.contains(&group.to_ref()));
            assert!(filtered.iter().map(|member| member.id).eq(holders.map(|member| member.id)), "{context}");
        }
    }
}

pub struct MadeLink {
    pub id: Value,
    pub token: String,
    pub maker: Caller,
}

/// `actor` gave whatever a step that succeeded gave.
pub fn check(step: &Step, actor: Option<&Actor>, [before, after]: [&Snapshot; 2], context: &str) {
    let reaches = |actor: &Actor, member: &Member| {
        [&member.role, member.lasting_role()].iter().all(|role| actor.authority.permissions.covers(role.permissions))
    };
    for member in &after.members {
        let Some(earlier) = before.member(member.id) else {
            let invitation =
                before.invitations.iter().find(|invited| step.act == "accept" && invited.email == member.user.email);
            assert_eq!(member.groups, invitation.map_or(Vec::new(), |invited| invited.groups.clone()), "{context}");
            assert!(
                !matches!(step.act, "join" | "approve") || actor.unwrap().holds(Permission::TeamInvite),
                "{context}"
            );
            continue;
        };
        if member.groups != earlier.groups {
            assert!(reaches(actor.unwrap(), earlier), "groups changed above the ceiling: {context}");
        }
        if member.groups.iter().any(|group| !earlier.groups.contains(group)) {
            let actor = actor.unwrap();
            assert!(
                actor.holds(Permission::TeamAssignRole) && (actor.member_id() != member.id || member.is_owner()),
                "{context}"
            );
        }
    }

    let askers: BTreeSet<_> = after.requests.iter().map(|request| request.user.id).collect();
    assert_eq!(askers.len(), after.requests.len(), "two open requests: {context}");
    for request in &after.requests {
        let member = after.members.iter().find(|member| member.user.id == request.user.id);
        assert_eq!(request.member_id, member.map(|member| member.id), "a request outlasted its membership: {context}");
        assert!(member.is_none_or(Member::is_active), "{context}");
    }
    let approved =
        before.requests.iter().find(|request| step.path == format!("/access-requests/{}/approve", request.id));
    if let Some((request, actor)) = approved.zip(actor) {
        let member = after.members.iter().find(|member| member.user.id == request.user.id).unwrap();
        assert_ne!(actor.user.id, request.user.id, "{context}");
        assert_eq!(
            (member.role.id, member.role_until.is_some()),
            (request.role.id, request.minutes.is_some()),
            "{context}"
        );
    }
}
