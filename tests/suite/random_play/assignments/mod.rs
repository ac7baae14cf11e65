//! Random members give, end and act on assignments. Muster must agree with [`naive`] on every refusal, on every check,
//! and afterwards on the history.

mod naive;
mod steps;

use std::collections::BTreeSet;

use fastrand::Rng;
use muster::model::{Keyword, Permission, Timestamp};
use serde_json::{Value, json};

use self::naive::{ASSIGN, Member, Naive, OWNER, Permissions, Place, STORES};
use super::email;
use crate::support::{
    ADMIN, Caller, TestApp, column,
    stores::{CLERK, GUEST, SHOP, STORE_MANAGER, use_catalogue},
};

const PEOPLE: usize = 6;
const STEPS: usize = 450;
const ASKED: [&str; 4] = ["orders.view", "orders.refund", "orders.close_books", ASSIGN];
const EDITABLE: [&str; 9] = [
    "orders.view",
    "orders.refund",
    "orders.close_books",
    ASSIGN,
    "team.suspend",
    "team.remove",
    "team.invite",
    "roles.manage",
    "settings.manage",
];

fn resource(store: &str) -> String {
    format!("store:{store}")
}

fn on(place: Place) -> String {
    place.map(|store| format!("&resource={}", resource(store))).unwrap_or_default()
}

fn names(list: &Value) -> BTreeSet<&str> {
    list.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect()
}

struct Play {
    app: TestApp,
    random: Rng,
    people: Vec<Caller>,
    /// Each with its maker and its role.
    keys: Vec<(usize, i64, Caller)>,
    custom_roles: Vec<i64>,
    naive: Naive,
}

impl Play {
    async fn begin(seed: u64) -> Self {
        let app = TestApp::with(|flags| {
            use_catalogue(flags, SHOP);
            flags.rate_limits = Some("off".into());
        })
        .await;
        let mut people = Vec::new();
        for person in 0..PEOPLE {
            people.push(app.register_address(&email(person), &format!("own-{person}")).await.naming_tenant("own-0"));
        }
        app.verify_addresses().await;
        let all = |product: &[&'static str]| {
            Permission::ALL.iter().map(|own| own.as_str()).chain(product.iter().copied()).collect()
        };
        let roles: [(i64, Permissions); 5] = [
            (1, all(&ASKED)),
            (ADMIN, all(&ASKED[..2])),
            (STORE_MANAGER, ["team.view", ASSIGN, "orders.view", "orders.refund"].into()),
            (CLERK, ["orders.view"].into()),
            (GUEST, [].into()),
        ];
        let mut naive = Naive { roles: roles.into(), ..Naive::default() };
        naive.members.insert(OWNER, Member { id: people[OWNER].member_id().await, role: 1, is_active: true });
        let mut play =
            Self { app, random: Rng::with_seed(seed), people, keys: Vec::new(), custom_roles: Vec::new(), naive };
        Box::pin(play.fill()).await;
        play
    }

    async fn fill(&mut self) {
        let owner = self.people[OWNER].clone();
        // A deputy manages people, and holds of the product only what is assigned to them.
        for (name, permissions) in [("Deputy", &EDITABLE[3..]), ("Closer", &ASKED[2..3])] {
            let id = owner.define_role(name, permissions).await;
            self.naive.roles.insert(id, permissions.iter().copied().collect());
            self.custom_roles.push(id);
        }
        for (person, role) in (1..).zip([ADMIN, ADMIN, self.custom_roles[0], GUEST, GUEST]) {
            owner.send_invitation(&email(person), role).await.expect(201);
            self.accept(person, role).await;
        }
        for (maker, role) in [(1, CLERK), (2, STORE_MANAGER)] {
            self.keys.push((maker, role, self.people[maker].through_new_key(role).await));
        }
        for store in STORES {
            owner.put_store(store, store).await.expect(201);
            self.naive.stores.insert(store);
        }
        for _ in 0..2 {
            self.add_group().await;
        }
    }

    async fn accept(&mut self, person: usize, role: i64) -> i64 {
        let token = self.app.token_for(&email(person), "/invitations/accept").await;
        self.people[person].accept_token(&token).await.expect(200);
        let id = self.people[person].member_id().await;
        self.naive.members.insert(person, Member { id, role, is_active: true });
        id
    }

    async fn add_group(&mut self) {
        let id = self.people[OWNER].define_group(&format!("Group {}", self.random.u32(..))).await;
        self.naive.groups.insert(id, BTreeSet::new());
    }

    async fn compare_present(&self, place: Place, permission: &str) {
        let people = self.people.iter().enumerate().map(|(person, caller)| (person, 1, caller));
        for (person, limit, caller) in people.chain(self.keys.iter().map(|(maker, role, key)| (*maker, *role, key))) {
            let usable = |place| self.naive.usable(person, place).map(|held| &held & &self.naive.roles[&limit]);
            let may = |place| usable(place).is_some_and(|held| held.contains(permission));
            let context = format!("{person} within {limit}, {permission} in {place:?}: {:?}", self.naive);
            let own = caller.get(&format!("/team/me?{}", on(place))).await;
            assert_eq!(
                (own.status == 200).then(|| own.expect(200)).as_ref().map(|own| names(&own["permissions"])),
                usable(place),
                "{context}"
            );
            let check = caller.get(&format!("/authorize?permission={permission}{}", on(place))).await;
            assert_eq!(check.status, if may(place) { 200 } else { 403 }, "{context}");
            if usable(None).is_some() {
                let list =
                    caller.get(&format!("/team/me/resources?type=store&permission={permission}")).await.expect(200);
                let stores: Vec<_> = STORES.into_iter().filter(|store| may(Some(store))).collect();
                assert_eq!(
                    (&list["all"], column(&list["resources"], "/id").into()),
                    (&json!(may(None)), json!(stores)),
                    "{context}"
                );
            }
        }
    }

    async fn compare_past(&self, then: &Naive, moment: Timestamp, place: Place, permission: &str) {
        let path = format!("/team/history?at={moment}&permission={permission}{}", on(place));
        let past = self.people[OWNER].get(&path).await.expect(200);
        let able = then.members.iter().filter(|(person, _)| then.may(**person, permission, place));
        let expected: BTreeSet<_> =
            able.map(|(person, member)| (member.id, then.usable(*person, place).unwrap())).collect();
        let listed = past["members"]
            .as_array()
            .unwrap()
            .iter()
            .map(|member| (member["id"].as_i64().unwrap(), names(&member["permissions"])));
        assert_eq!(
            (listed.collect::<BTreeSet<_>>(), &past["total"]),
            (expected.clone(), &json!(expected.len())),
            "{path}: {then:?}"
        );
    }

    fn question(&mut self) -> (Place, &'static str) {
        (STORES.get(self.random.usize(..=STORES.len())).copied(), self.random.choice(ASKED).unwrap())
    }
}

#[tokio::test]
async fn muster_agrees_with_a_naive_account_of_who_may_do_what_now_and_in_the_past() {
    let (mut play, mut past, mut outcomes) = (Box::pin(Play::begin(1)).await, Vec::new(), BTreeSet::new());
    let acts = [
        &steps::ACTS[..],
        &["assign"; 8],
        &["group", "group", "put store", "put store", "reactivate", "reactivate", "invite", "invite"],
    ]
    .concat();
    for _ in 0..STEPS {
        play.app.advance(1);
        play.naive = play.naive.at(play.app.now().0);
        let act = *play.random.choice(&acts).unwrap();
        let actor = if play.random.u8(..4) == 0 { OWNER } else { play.random.usize(1..PEOPLE) };
        let (start, is_done) = (play.app.now(), Box::pin(play.step(act, actor)).await.is_some());
        outcomes.insert((act, is_done, actor == OWNER));
        play.naive = play.naive.at(play.app.now().0);
        past.push((play.app.now(), play.naive.clone()));
        if act == "wait" {
            let (_, before) = &past[past.len().saturating_sub(2)];
            let between = Timestamp(play.random.i64(start.0..=play.app.now().0));
            past.push((between, before.at(between.0)));
            past.push((play.app.now(), play.naive.clone()));
        }
        let (place, permission) = play.question();
        Box::pin(play.compare_present(place, permission)).await;
    }
    for (moment, then) in &past {
        let (place, permission) = play.question();
        play.compare_past(then, *moment, place, permission).await;
    }
    for act in steps::ACTS.into_iter().filter(|act| *act != "wait") {
        assert!(
            outcomes.contains(&(act, true, true)) || outcomes.contains(&(act, true, false)),
            "{act} never succeeds"
        );
        assert!(outcomes.contains(&(act, false, false)), "{act} is never refused");
    }
    assert!(outcomes.contains(&("assign", true, false)) && outcomes.contains(&("end", true, false)));
}
