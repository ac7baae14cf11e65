//! Who had which access when.

use std::collections::{BTreeSet, HashMap};

use fastrand::Rng;
use muster::model::{
    Timestamp,
    catalogue::COMMERCE,
    time::{DAY, HOUR},
};
use serde_json::{Value, json};

use crate::support::{
    AGENT, MANAGER,
    team::{Team, each},
};

async fn members_at(team: &Team, moment: Timestamp, filter: &str) -> Value {
    team.owner.get(&format!("/team/history?at={moment}{filter}")).await.expect(200)["members"].take()
}

#[tokio::test]
async fn history_says_who_could_refund_under_the_roles_and_catalogue_of_the_time() {
    let mut team = Team::new().await;
    let desk = team.owner.define_role("Desk", &[]).await;
    let (ann, _) = (team.add("ann", MANAGER).await, team.add("bob", desk).await);
    team.add("cy", AGENT).await;
    let start = team.app.now();
    team.app.advance(DAY);
    team.owner.patch(&format!("/team/roles/{desk}"), json!({"permissions": ["orders.refund"]})).await.expect(200);
    team.app.advance(DAY);
    team.act("suspend", &ann).await;
    team.app.advance(DAY);
    team.restart_with_catalogue("groups = []").await;

    for (moment, names) in [
        (start - 1, json!([])),
        (start + DAY - 1, json!(["John Owner", "ann"])),
        (start + DAY, json!(["John Owner", "ann", "bob"])),
        (start + 2 * DAY, json!(["John Owner", "bob"])),
        (start + 3 * DAY, json!([])),
    ] {
        assert_eq!(
            each(&members_at(&team, moment, "&permission=orders.refund").await, "/user/name"),
            names,
            "{moment}"
        );
    }
    for (query, field) in [
        (String::new(), "at"),
        ("at=March".into(), "at"),
        (format!("at={}", team.app.now() + DAY), "at"),
        (format!("at={start}&permission=orders.steal"), "permission"),
        (format!("at={start}&permission=%00"), "permission"),
    ] {
        let error = team.owner.get(&format!("/team/history?{query}")).await.refused(422, "validation_failed");
        assert!(error["errors"][field].is_array(), "{error}");
    }
}

/// The team as the ordinary routes showed it at one moment.
struct Recorded {
    at: Timestamp,
    members: Vec<Value>,
    permissions: HashMap<i64, Vec<Value>>,
}

fn moment(value: &Value) -> Option<Timestamp> {
    value.as_str().map(|text| text.parse().unwrap())
}

impl Recorded {
    async fn now(team: &Team) -> Self {
        let roles = each(&team.owner.get("/team/roles").await.expect(200)["roles"], "/id");
        let mut permissions = HashMap::new();
        for id in roles.as_array().unwrap().iter().filter_map(Value::as_i64).chain([1]) {
            let groups = team.owner.get(&format!("/team/roles/{id}")).await.expect(200)["permission_groups"].take();
            let held = groups.as_array().unwrap().iter().flat_map(|group| group["permissions"].as_array().unwrap());
            permissions.insert(id, held.map(|permission| permission["name"].clone()).collect());
        }
        let members = team.owner.get("/team").await.expect(200)["members"].as_array().unwrap().clone();
        Self { at: team.app.now(), members, permissions }
    }

    fn deadlines(&self) -> impl Iterator<Item = Timestamp> {
        self.members.iter().flat_map(|member| [&member["role_until"], &member["access_expires_at"]]).filter_map(moment)
    }

    /// What history must answer for a later moment, if nobody acted in between.
    fn as_of(&self, later: Timestamp) -> Vec<Value> {
        let has_passed = |date: &Value| moment(date).is_some_and(|date| date <= later);
        let past_member = |member: &Value| {
            let role = &member[if has_passed(&member["role_until"]) { "fallback_role" } else { "role" }];
            let user = &member["user"];
            json!({
                "id": member["id"],
                "user": {"id": user["id"], "name": user["name"], "email": user["email"]},
                "role": {"id": role["id"], "name": role["name"]},
                "status": if has_passed(&member["access_expires_at"]) { json!("suspended") } else { member["status"].clone() },
                "groups": member["groups"],
                "permissions": self.permissions[&role["id"].as_i64().unwrap()],
            })
        };
        self.members.iter().map(past_member).collect()
    }
}

const KINDS: usize = 13;

/// Tries one random change of a kind, and tells whether it was accepted.
async fn change(team: &mut Team, rng: &mut Rng, last: &Recorded, kind: usize) -> bool {
    let number = rng.u32(..);
    let member = format!("/team/members/{}", rng.choice(&last.members).unwrap()["id"]);
    let roles: BTreeSet<_> = last.permissions.keys().copied().filter(|id| *id != 1).collect();
    let role = *rng.choice(&roles).unwrap();
    let own_role = format!("/team/roles/{}", rng.choice(roles.range(6..).collect::<Vec<_>>()).unwrap_or(&0));
    let some_permissions: Vec<_> = last.permissions[&1].iter().filter(|_| rng.bool()).collect();
    let definition = json!({"name": format!("Role {number}"), "permissions": some_permissions});
    let (owner, soon) = (&team.owner, team.app.now() + rng.i64(1..DAY));
    let answer = match kind {
        0 | 1 => {
            team.add(&format!("p{number}"), role).await;
            return true;
        }
        2 => {
            let catalogues =
                [COMMERCE.into(), COMMERCE.replace("orders.", "sales."), COMMERCE.replace(", \"manager\"", "")];
            team.restart_with_catalogue(&rng.choice(catalogues).unwrap()).await;
            return true;
        }
        3 => owner.patch(&format!("{member}/role"), json!({"role_id": role})).await,
        4 => owner.patch(&format!("{member}/role"), json!({"role_id": role, "until": soon})).await,
        5 => owner.patch(&member, json!({"access_expires_at": soon})).await,
        6 => owner.post(&format!("{member}/suspend"), Value::Null).await,
        7 => owner.post(&format!("{member}/reactivate"), Value::Null).await,
        8 => owner.delete(&member).await,
        9 => owner.post("/team/roles", definition).await,
        10 => owner.patch(&own_role, definition).await,
        11 => owner.delete(&format!("{own_role}?replacement_role_id={role}")).await,
        _ => owner.patch("/auth/me", json!({"name": format!("Owner {number}")})).await,
    };
    assert!(answer.status < 500, "{}", answer.text);
    answer.status < 300
}

#[tokio::test]
async fn history_at_any_moment_equals_the_state_recorded_then() {
    let (mut accepted_kinds, mut deadlines_in_gaps) = (BTreeSet::new(), 0);
    for seed in 1..=3 {
        let (mut team, mut rng) = (Team::new().await, Rng::with_seed(seed));
        let mut records = vec![Recorded::now(&team).await];
        for _ in 0..50 {
            team.app.advance(if rng.bool() { 1 } else { rng.i64(1..12 * HOUR) });
            let kind = rng.usize(..KINDS);
            if change(&mut team, &mut rng, records.last().unwrap(), kind).await {
                accepted_kinds.insert(kind);
            }
            records.push(Recorded::now(&team).await);
        }

        for (record, next) in records.iter().zip(&records[1..]) {
            let gap = record.at..next.at;
            deadlines_in_gaps += record.deadlines().filter(|date| gap.contains(date)).count();
            let edges = record.deadlines().flat_map(|date| [date - 1, date]).chain([record.at, next.at - 1]);
            for moment in edges.filter(|moment| gap.contains(moment)).collect::<BTreeSet<_>>() {
                let mut expected = record.as_of(moment);
                assert_eq!(members_at(&team, moment, "").await, json!(expected), "seed {seed}, {moment}");
                expected.retain(|member| {
                    member["status"] == "active"
                        && member["permissions"].as_array().unwrap().contains(&json!("orders.refund"))
                });
                let could = members_at(&team, moment, "&permission=orders.refund").await;
                assert_eq!(could, json!(expected), "seed {seed}, {moment}");
            }
        }
    }
    assert_eq!(accepted_kinds.len(), KINDS);
    assert!(deadlines_in_gaps >= 5, "{deadlines_in_gaps}");
}

/// More states than one statement stores, two for each member within one second.
#[tokio::test]
async fn many_dates_in_one_second_keep_their_order_and_an_upgrade_mends_what_did_not() {
    let app = crate::support::TestApp::new().await;
    let size = muster::service::sample::Size { tenants: 1, members: 61, entries: 0 };
    muster::service::sample::seed(&app.app, &size, crate::support::PASSWORD).await.unwrap();
    let owner = app.anonymous().naming_tenant("acme").logged_in_as("owner@example.com").await;
    let (role, end) = (owner.define_role("Loan", &[]).await, app.now() + 60);
    for member in (2..=61).map(|id| format!("/team/members/{id}")) {
        owner.patch(&format!("{member}/role"), json!({"role_id": role, "until": end})).await.expect(200);
        owner.patch(&member, json!({"access_expires_at": end})).await.expect(200);
    }
    app.advance(60);
    let active = async || {
        let past = owner.get(&format!("/team/history?at={end}")).await.expect(200);
        past["members"].as_array().unwrap().iter().filter(|member| member["status"] == "active").count()
    };
    assert_eq!(active().await, 1);

    let conn = &mut app.app.db.writer();
    let misorder = muster::db::sql(
        "UPDATE member_states SET id = id + 1000 WHERE since = $1 AND status = 'active' AND member_id < 12",
    );
    misorder.bind(end).run(conn).await.unwrap();
    // Later states follow those, as their ids would have.
    let reserve = match app.app.db {
        muster::db::Db::Postgres(_) => "SELECT setval('member_states_id_seq', 5000)",
        muster::db::Db::Sqlite { .. } => "UPDATE sqlite_sequence SET seq = 5000 WHERE name = 'member_states'",
    };
    for statement in [reserve, "DELETE FROM meta WHERE name = 'history_order'"] {
        muster::db::sql(statement).run(conn).await.unwrap();
    }
    assert_eq!(active().await, 11);
    app.second_instance().await;
    assert_eq!(active().await, 1);
}
