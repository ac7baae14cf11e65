//! Several processes on one database. SQLite is held to the same, as the operator's commands share its file.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
    time::Duration,
};

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::harness::{
    Installation, MailServer, Server,
    team::{self, OWNER, TENANT, text},
    until,
};
use crate::support::{ADMIN, AGENT, Answer, Caller, PASSWORD};

async fn start_together(installation: &Installation, count: usize) -> Vec<Server> {
    join_all((0..count).map(|_| installation.serve())).await
}

#[tokio::test]
async fn instances_migrate_at_once_and_a_suspension_on_one_holds_on_all() {
    let (installation, mail) = Installation::with_mail().await;
    let servers = start_together(&installation, 4).await;
    let owner = team::register(&servers[0], TENANT).await;
    let jane = team::add_member(&servers[1].as_caller(&owner), &mail, "jane@example.com", AGENT).await;
    let member = format!("/team/members/{}", jane.member_id().await);

    for (verb, status) in [("reactivate", 200), ("suspend", 403), ("reactivate", 200)] {
        owner.post(&format!("{member}/{verb}"), Value::Null).await.expect(200);
        for server in &servers {
            server.as_caller(&jane).get("/team").await.expect(status);
        }
    }
}

#[tokio::test]
async fn mail_and_reminders_go_out_once() {
    let (installation, mail) = Installation::with_mail().await;
    let server = installation.serve().await;
    let owner = installation.verified_owner(&server, TENANT).await;
    let jane = team::add_member(&owner, &mail, "jane@example.com", AGENT).await.member_id().await;
    let end = json!({"access_expires_at": team::in_seconds(10 * 86_400)});
    owner.patch(&format!("/team/members/{jane}"), end).await.expect(200);
    until("an empty outbox", async || installation.outbox_is_empty().await).await;
    server.stop().await;
    mail.state().received.clear();
    // All instances will find a review due and an end date near.
    installation.execute("UPDATE members SET access_expires_at = access_expires_at - 9 * 86400").await;
    let later = "UPDATE tenants SET created_at = created_at - 31 * 86400, next_deadline = next_deadline - 9 * 86400";
    installation.execute(later).await;

    let servers = start_together(&installation, 3).await;
    for (batch, server) in servers.iter().enumerate() {
        let mut file = "email,role\n".to_owned();
        (0..120).for_each(|row| writeln!(file, "person{batch}-{row}@example.com,agent").unwrap());
        let owner = server.as_caller(&owner);
        owner.send(owner.request("POST", "/team/invitations/import"), file).await.expect(200);
    }
    until("all mail", async || mail.state().received.len() >= 363).await;
    until("an empty outbox", async || installation.outbox_is_empty().await).await;
    join_all(servers.into_iter().map(Server::stop)).await;

    let received = mail.state().received.clone();
    let distinct: BTreeSet<_> =
        received.iter().map(|mail| (&mail.to, mail.message().subject().map(str::to_owned))).collect();
    assert_eq!([received.len(), distinct.len()], [363, 363]);
    assert_eq!([OWNER, "jane@example.com"].map(|email| mail.mail_to(email).len()), [2, 1]);
}

/// The scramble goes on until each of these has succeeded this often.
const GOALS: [(&str, usize); 5] = [("remove", 15), ("suspend", 10), ("role", 10), ("join", 15), ("take over", 3)];
const MOST_TURNS: usize = 5_000;

struct Scramble {
    servers: Vec<Server>,
    mail: MailServer,
    emails: Vec<String>,
    successes: RefCell<BTreeMap<&'static str, usize>>,
}

impl Scramble {
    fn is_over(&self) -> bool {
        GOALS.iter().all(|(act, goal)| self.successes.borrow().get(act).is_some_and(|count| count >= goal))
    }

    async fn take_part(&self, seed: usize, person: &Caller, email: &str) {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        for turn in (0..).take_while(|_| !self.is_over()) {
            assert!(turn < MOST_TURNS, "{:?}", self.successes);
            let me = self.servers[random.usize(..self.servers.len())].as_caller(person);
            let listing = me.get("/team").await;
            let (act, answer) = if listing.status == 200 {
                let members = team::list(&listing, "members");
                assert_one_owner_and_no_duplicate(&seats(&members));
                self.act(&me, email, &members, &mut random).await
            } else {
                listing.expect(403);
                tokio::time::sleep(Duration::from_millis(100)).await;
                let token = self.mail.invitation_tokens(email).pop().unwrap_or_default();
                ("join", team::accept(&me, &token).await)
            };
            assert!(answer.status < 500, "{act}: {answer:?}");
            *self.successes.borrow_mut().entry(act).or_default() += usize::from(answer.status < 300);
        }
    }

    async fn act(
        &self,
        me: &Caller,
        email: &str,
        members: &[Value],
        random: &mut fastrand::Rng,
    ) -> (&'static str, Answer) {
        let id = &members[random.usize(..members.len())]["id"];
        let member = format!("/team/members/{id}");
        let is_owner = members.iter().any(|member| member["user"]["email"] == email && member["role"]["id"] == 1);
        match random.u8(..20) {
            0..2 => ("remove", me.delete(&member).await),
            2 => ("suspend", me.post(&format!("{member}/suspend"), Value::Null).await),
            3..7 => ("reactivate", me.post(&format!("{member}/reactivate"), Value::Null).await),
            7..10 => {
                let role_id = if random.u8(..4) == 0 { AGENT } else { ADMIN };
                ("role", me.patch(&format!("{member}/role"), json!({"role_id": role_id})).await)
            }
            10..14 => {
                let invitee = &self.emails[random.usize(..self.emails.len())];
                ("invite", me.post("/team/invite", json!({"email": invitee, "role_id": ADMIN})).await)
            }
            14..17 => {
                let stalled = me.get("/team/invitations?status=stalled").await;
                let Some(id) = team::parsed(&stalled)["invitations"][0]["id"].as_i64() else {
                    return ("look", stalled);
                };
                ("resend", me.post(&format!("/team/invitations/{id}/resend"), Value::Null).await)
            }
            _ if is_owner => {
                ("offer", me.post("/team/ownership", json!({"member_id": id, "password": PASSWORD})).await)
            }
            _ => ("take over", me.post("/team/ownership/accept", Value::Null).await),
        }
    }
}

/// A member's address, role, and whether they are active.
type Seat = (String, String, bool);

fn seats(members: &[Value]) -> Vec<Seat> {
    let seat =
        |member: &Value| (text(&member["user"]["email"]), text(&member["role"]["name"]), member["status"] == "active");
    members.iter().map(seat).collect()
}

fn assert_one_owner_and_no_duplicate(seats: &[Seat]) {
    let owners: Vec<_> =
        seats.iter().filter(|(_, role, _)| role == "owner").map(|(.., is_active)| *is_active).collect();
    assert_eq!(owners, [true], "{seats:?}");
    assert_eq!(seats.iter().map(|(email, ..)| email).collect::<BTreeSet<_>>().len(), seats.len(), "{seats:?}");
}

/// Checks that each entry's actor had the right at that moment, and gives the team that the log leads to.
fn replay(log: &[Value]) -> Vec<Seat> {
    let mut seats = vec![(OWNER.to_owned(), "owner".to_owned(), true)];
    let mut is_handing_over = false;
    for entry in &log[1..] {
        let place = |person: &str| seats.iter().position(|(email, ..)| entry[person]["email"] == *email);
        let (action, actor, subject) = (text(&entry["action"]), place("actor"), place("subject"));
        if action != "invitation_accepted" {
            let (_, role, is_active) = &seats[actor.unwrap_or_else(|| panic!("the actor had been removed: {entry}"))];
            is_handing_over |= entry["details"]["from"] == "owner";
            assert!(*is_active && (role != "agent" || is_handing_over), "{entry}");
        }
        match action.as_str() {
            "invitation_accepted" => {
                seats.push((text(&entry["subject"]["email"]), text(&entry["details"]["role"]), true));
            }
            "member_removed" => drop(seats.remove(subject.unwrap())),
            "member_suspended" | "member_reactivated" => seats[subject.unwrap()].2 = action == "member_reactivated",
            "role_assigned" => seats[subject.unwrap()].1 = text(&entry["details"]["to"]),
            "ownership_transferred" => is_handing_over = false,
            _ => {}
        }
        if !is_handing_over {
            assert_one_owner_and_no_duplicate(&seats);
        }
    }
    seats
}

#[tokio::test]
async fn random_parallel_acts_on_two_instances_keep_one_owner_no_duplicate_and_no_act_by_the_removed() {
    let (installation, mail) = Installation::with_mail().await;
    let installation = installation.with("MUSTER_RATE_LIMITS", "off");
    let servers = start_together(&installation, 2).await;
    let (mut people, mut emails) = (vec![team::register(&servers[0], TENANT).await], vec![OWNER.to_owned()]);
    for number in 1..6 {
        emails.push(format!("admin{number}@example.com"));
        people.push(team::add_member(&people[0], &mail, &emails[number], ADMIN).await);
    }

    let scramble = Scramble { servers, mail, emails, successes: RefCell::default() };
    // Each person twice, so that they also race themselves.
    let parts = people.iter().zip(&scramble.emails).cycle().take(2 * people.len()).enumerate();
    join_all(parts.map(|(seed, (person, email))| scramble.take_part(seed, person, email))).await;

    let owner = installation.query::<i64>("SELECT user_id - 1 FROM members WHERE role_id = 1").await[0];
    let owner = &people[usize::try_from(owner).unwrap()];
    assert_eq!(replay(&team::activity(owner).await), seats(&team::list(&owner.get("/team").await, "members")));
    installation.succeeds(&["audit", "verify", "--tenant", TENANT]).await;
}
