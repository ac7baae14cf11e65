//! Each act: whether the naive rules allow it, the request, and what it then changes.

use muster::model::Timestamp;
use serde_json::{Value, json};

use super::{
    EDITABLE, PEOPLE, Play, email,
    naive::{ASSIGN, Assignment, Holder, OWNER, Permissions, STORES},
    resource,
};
use crate::support::{Answer, stores::GUEST};

pub const ACTS: [&str; 14] = [
    "assign",
    "end",
    "group",
    "ungroup",
    "delete group",
    "put store",
    "delete store",
    "suspend",
    "reactivate",
    "change role",
    "remove",
    "invite",
    "edit role",
    "wait",
];

impl Play {
    fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        self.random.choice(items.into_iter().collect::<Vec<_>>())
    }

    /// Gives the body of an answer that is a success, which it must be exactly if that was expected.
    #[track_caller]
    fn judge(&self, is_allowed: bool, answer: &Answer) -> Option<Value> {
        assert!(
            answer.status < 500 && (answer.status < 300) == is_allowed,
            "{is_allowed}, but {}\n{:?}",
            answer.text,
            self.naive
        );
        is_allowed.then(|| answer.expect(answer.status))
    }

    /// `None` if it was refused, or had nothing to act on.
    pub async fn step(&mut self, act: &str, actor: usize) -> Option<()> {
        let (was, caller) = (self.naive.clone(), self.people[actor].clone());
        let (person, member) = self.pick(was.members.clone())?;
        let (role, store) = (self.pick(was.roles.keys().copied().filter(|id| *id != 1))?, self.pick(STORES)?);
        let (group, path) = (self.pick(was.groups.keys().copied())?, format!("/team/members/{}", member.id));
        let in_group = |given: &Assignment| given.holder == Holder::Group(group);
        match act {
            "assign" => {
                let holder = self.pick([Holder::Person(person), Holder::Person(person), Holder::Group(group)])?;
                Box::pin(self.assign(actor, holder, role, store)).await?;
            }
            "end" => {
                let given = self.pick(&was.assignments)?;
                let answer = caller.delete(&format!("/team/role-assignments/{}", given.id)).await;
                self.judge(was.may_assign(actor, given.role, given.place), &answer)?;
                self.naive.assignments.retain(|other| other.id != given.id);
            }
            "group" | "ungroup" => {
                let (is_adding, path) = (act == "group", format!("/team/groups/{group}/members/{}", member.id));
                let may =
                    was.may(actor, ASSIGN, None) && was.reaches(actor, person) && was.may_end_all(actor, in_group);
                let answer = caller.call(if is_adding { "PUT" } else { "DELETE" }, &path, Value::Null).await;
                self.judge(may && (!is_adding || person != actor || actor == OWNER), &answer)?;
                let people = self.naive.groups.get_mut(&group)?;
                _ = if is_adding { people.insert(person) } else { people.remove(&person) };
            }
            "delete group" => {
                let is_bare = was.groups[&group].is_empty() && !was.assignments.iter().any(in_group);
                let covers_roles =
                    was.groups[&group].iter().all(|person| was.covers(actor, &was.roles[&was.members[person].role]));
                let may_empty = was.may(actor, ASSIGN, None) && covers_roles && was.may_end_all(actor, in_group);
                let answer = caller.delete(&format!("/team/groups/{group}")).await;
                self.judge(was.may(actor, "roles.manage", None) && (is_bare || may_empty), &answer)?;
                self.naive.assignments.retain(|given| !in_group(given));
                self.naive.groups.remove(&group);
                self.add_group().await;
            }
            "put store" => {
                self.judge(was.may(actor, "settings.manage", None), &caller.put_store(store, store).await)?;
                self.naive.stores.insert(store);
            }
            "delete store" => {
                let may = was.may(actor, "settings.manage", Some(store))
                    && was.may_end_all(actor, |given| given.place == Some(store));
                self.judge(may, &caller.delete(&format!("/resources/store/{store}")).await)?;
                self.naive.assignments.retain(|given| given.place != Some(store));
                self.naive.stores.remove(store);
            }
            "suspend" | "reactivate" => {
                self.judge(
                    was.may_act_on(actor, "team.suspend", person),
                    &caller.trigger(&format!("{path}/{act}")).await,
                )?;
                self.naive.members.get_mut(&person)?.is_active = act == "reactivate";
            }
            "change role" => {
                let may = was.may_act_on(actor, ASSIGN, person) && was.covers(actor, &was.roles[&role]);
                self.judge(may, &caller.assign_role(&path, role).await)?;
                self.naive.members.get_mut(&person)?.role = role;
            }
            "remove" => {
                self.judge(was.may_act_on(actor, "team.remove", person), &caller.delete(&path).await)?;
                self.naive.assignments.retain(|given| given.holder != Holder::Person(person));
                self.naive.groups.values_mut().for_each(|people| _ = people.remove(&person));
                self.naive.members.remove(&person);
                self.keys.retain(|(maker, ..)| *maker != person);
            }
            "invite" => Box::pin(self.invite(actor, role, store, group)).await?,
            "edit role" => {
                let role = self.pick(self.custom_roles.clone())?;
                let permissions: Permissions = EDITABLE.into_iter().filter(|_| self.random.u8(..3) > 0).collect();
                let answer = caller.patch(&format!("/team/roles/{role}"), json!({"permissions": permissions})).await;
                self.judge(was.may_edit(actor, role) && was.covers(actor, &permissions), &answer)?;
                self.naive.roles.insert(role, permissions);
            }
            _ => self.app.advance(self.random.i64(1..40)),
        }
        Some(())
    }

    async fn assign(&mut self, actor: usize, holder: Holder, role: i64, store: &'static str) -> Option<()> {
        let place = (self.random.u8(..6) > 0).then_some(store);
        let until = self.random.bool().then(|| self.app.now().0 + self.random.i64(1..120));
        let (new, naive) = (Assignment { id: 0, holder, role, place, until }, &self.naive);
        let mut body = json!({"role_id": role, "resource": place.map(resource), "until": until.map(Timestamp)});
        match holder {
            Holder::Person(person) => body["member_id"] = naive.members[&person].id.into(),
            Holder::Group(id) => body["group_id"] = id.into(),
        }
        let may = naive.may_assign(actor, role, place)
            && (actor == OWNER || !naive.includes(holder, actor))
            && naive.adds(&new);
        let given = self.judge(may, &self.people[actor].post("/team/role-assignments", body).await)?;
        self.naive.add(Assignment { id: given["role_assignment"]["id"].as_i64()?, ..new });
        Some(())
    }

    /// Into a group and with an assignment. The invitee accepts at once.
    async fn invite(&mut self, actor: usize, role: i64, store: &'static str, group: i64) -> Option<()> {
        let (person, naive) = ((0..PEOPLE).find(|person| !self.naive.members.contains_key(person))?, &self.naive);
        let offers = json!([{"role_id": role, "resource": resource(store)}]);
        let body = json!({"email": email(person), "role_id": GUEST, "group_ids": [group], "role_assignments": offers});
        let may_fill =
            naive.may(actor, ASSIGN, None) && naive.may_end_all(actor, |given| given.holder == Holder::Group(group));
        let may = naive.may(actor, "team.invite", None) && may_fill && naive.may_assign(actor, role, Some(store));
        self.judge(may, &self.people[actor].post("/team/invite", body).await)?;
        let member = self.accept(person, GUEST).await;
        let given = self.people[person].get(&format!("/team/role-assignments?member_id={member}")).await.expect(200);
        let id = given["role_assignments"][0]["id"].as_i64().unwrap();
        self.naive.add(Assignment { id, holder: Holder::Person(person), role, place: Some(store), until: None });
        self.naive.groups.get_mut(&group)?.insert(person);
        Some(())
    }
}
