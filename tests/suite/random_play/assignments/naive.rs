//! Who may do what, worked out from the rules as the manual states them, and from nothing of Muster's.

use std::collections::{BTreeMap, BTreeSet};

pub type Permissions = BTreeSet<&'static str>;
/// A store's id, or everywhere.
pub type Place = Option<&'static str>;

pub const OWNER: usize = 0;
pub const STORES: [&str; 3] = ["berlin", "lyon", "porto"];
pub const ASSIGN: &str = "team.assign_role";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    Person(usize),
    Group(i64),
}

#[derive(Clone, Debug)]
pub struct Assignment {
    pub id: i64,
    pub holder: Holder,
    pub role: i64,
    pub place: Place,
    pub until: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub id: i64,
    pub role: i64,
    pub is_active: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Naive {
    pub roles: BTreeMap<i64, Permissions>,
    pub members: BTreeMap<usize, Member>,
    pub groups: BTreeMap<i64, BTreeSet<usize>>,
    pub stores: BTreeSet<&'static str>,
    pub assignments: Vec<Assignment>,
}

impl Naive {
    pub fn includes(&self, holder: Holder, person: usize) -> bool {
        match holder {
            Holder::Person(other) => other == person,
            Holder::Group(id) => self.groups[&id].contains(&person),
        }
    }

    fn carried(&self, role: i64, place: Place) -> Permissions {
        self.roles[&role]
            .iter()
            .copied()
            .filter(|name| name.starts_with("orders.") || *name == ASSIGN && place.is_some())
            .collect()
    }

    /// Whether or not they are suspended.
    fn held(&self, person: usize, place: Place) -> Permissions {
        let theirs = self.assignments.iter().filter(|given| self.includes(given.holder, person));
        let there = theirs.filter(|given| given.place.is_none() || given.place == place);
        let assigned = there.flat_map(|given| self.carried(given.role, given.place));
        self.roles[&self.members[&person].role].iter().copied().chain(assigned).collect()
    }

    /// Nothing, for someone who does not get in or in a store that is not there.
    pub fn usable(&self, person: usize, place: Place) -> Option<Permissions> {
        let is_in = self.members.get(&person).is_some_and(|member| member.is_active);
        (is_in && place.is_none_or(|store| self.stores.contains(store))).then(|| self.held(person, place))
    }

    pub fn may(&self, person: usize, permission: &str, place: Place) -> bool {
        self.usable(person, place).is_some_and(|held| held.contains(permission))
    }

    pub fn covers(&self, person: usize, permissions: &Permissions) -> bool {
        self.usable(person, None).is_some_and(|held| held.is_superset(permissions))
    }

    pub fn may_assign(&self, person: usize, role: i64, place: Place) -> bool {
        self.may(person, ASSIGN, place) && self.carried(role, place).iter().all(|name| self.may(person, name, place))
    }

    pub fn may_end_all(&self, person: usize, is_meant: impl Fn(&Assignment) -> bool) -> bool {
        self.assignments
            .iter()
            .filter(|given| is_meant(given))
            .all(|given| self.may_assign(person, given.role, given.place))
    }

    pub fn reaches(&self, person: usize, other: usize) -> bool {
        self.stores
            .iter()
            .copied()
            .map(Some)
            .chain([None])
            .all(|place| self.held(person, place).is_superset(&self.held(other, place)))
    }

    pub fn may_act_on(&self, person: usize, permission: &str, other: usize) -> bool {
        self.may(person, permission, None) && other != OWNER && other != person && self.reaches(person, other)
    }

    pub fn may_edit(&self, person: usize, role: i64) -> bool {
        let is_assigned =
            self.assignments.iter().any(|given| given.role == role && self.includes(given.holder, person));
        self.may(person, "roles.manage", None)
            && self.members[&person].role != role
            && (person == OWNER || !is_assigned)
            && self.covers(person, &self.roles[&role])
    }

    /// Whether it would add anything to the same holder's assignment of that role there.
    pub fn adds(&self, new: &Assignment) -> bool {
        let end = |given: &Assignment| given.until.unwrap_or(i64::MAX);
        self.assignments
            .iter()
            .all(|old| (old.holder, old.role, old.place) != (new.holder, new.role, new.place) || end(old) < end(new))
    }

    pub fn add(&mut self, new: Assignment) {
        self.assignments.retain(|old| (old.holder, old.role, old.place) != (new.holder, new.role, new.place));
        self.assignments.push(new);
    }

    pub fn at(&self, moment: i64) -> Self {
        let mut then = self.clone();
        then.assignments.retain(|given| given.until.is_none_or(|until| until > moment));
        then
    }
}
