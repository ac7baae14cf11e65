//! Seeded random acts, put both to the service and to [`rules`].

mod rules;

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;
use serde_json::{Value, json};

use self::rules::{Act, Role, Status, Team};
use super::harness::{
    Installation, MailServer,
    team::{self, text},
};
use crate::support::{ADMIN, AGENT, Answer, Caller, PASSWORD};

const PEOPLE: usize = 7;
const SEEDS: u64 = 3;
const STEPS: usize = 400;

fn email(person: usize) -> String {
    format!("person{person}@example.com")
}

/// Mostly one of the `likely` places, so that a run gets somewhere, and else any of `0..length`.
fn pick(random: &mut Rng, length: usize, likely: impl Fn(usize) -> bool) -> Option<usize> {
    let is_wild = random.u8(..5) == 0;
    random.choice((0..length).filter(|place| is_wild || likely(*place)).collect::<Vec<_>>())
}

fn choose(random: &mut Rng, team: &Team) -> Option<(usize, Act)> {
    let is_present = |seat: usize| team.seats[seat].status != Status::Gone;
    let is_open = |invitation: usize| team.invitations[invitation].end.is_none();
    let manages = |seat: usize| is_present(seat) && !matches!(team.seats[seat].role, Role::Agent | Role::Guest);
    let mut actor = pick(random, team.seats.len(), manages)?;
    let seat = pick(random, team.seats.len(), is_present)?;
    let role = random.choice([&Role::ALL[..], &[Role::Admin, Role::Recruiter, Role::Recruiter]].concat())?;
    let link = pick(random, team.links.len(), |link| is_open(team.links[link]));
    let invitation = pick(random, team.invitations.len(), is_open);
    let act = match random.u8(..30) {
        0..7 => Act::Invite { person: random.usize(..PEOPLE), role },
        7..9 => Act::Resend { invitation: invitation? },
        9 => Act::Cancel { invitation: invitation? },
        10..14 => Act::Accept { link: link? },
        14 => Act::Decline { link: link? },
        15..19 => Act::Assign { seat, role },
        19..22 => Act::Suspend { seat },
        22..24 => Act::Reactivate { seat },
        24..26 => Act::Remove { seat },
        26 => Act::Leave,
        27 => Act::Offer { seat },
        _ => {
            actor = team.offered_seat.filter(|_| random.bool()).unwrap_or(actor);
            Act::TakeOver
        }
    };
    Some((team.seats[actor].person, act))
}

/// One tenant of the service, with its ids and tokens in the order of the model's lists.
struct Service<'a> {
    mail: &'a MailServer,
    people: Vec<Caller>,
    roles: Vec<Value>,
    members: Vec<i64>,
    invitations: Vec<Value>,
    links: Vec<String>,
}

impl<'a> Service<'a> {
    async fn found(tenant: &str, mut people: Vec<Caller>, mail: &'a MailServer) -> Self {
        people[0].post("/tenants", json!({"id": tenant, "name": "Model"})).await.expect(201);
        for person in &mut people {
            person.tenant = Some(tenant.into());
        }
        let mut roles = vec![json!(1), json!(ADMIN), json!(AGENT)];
        for role in [
            json!({"name": "Recruiter", "permissions": ["team.view", "team.invite", "team.assign_role", "team.suspend"]}),
            json!({"name": "Guest", "permissions": ["team.view"]}),
        ] {
            roles.push(people[0].post("/team/roles", role).await.expect(201)["role"]["id"].clone());
        }
        let members = vec![people[0].member_id().await];
        Self { mail, people, roles, members, invitations: Vec::new(), links: Vec::new() }
    }

    async fn ask(&self, person: usize, act: Act, team: &Team) -> Answer {
        let me = &self.people[person];
        let member = |seat: usize, rest: &str| format!("/team/members/{}{rest}", self.members[seat]);
        let invited =
            |invitation: usize, rest: &str| format!("/team/invitations/{}{rest}", self.invitations[invitation]);
        let (method, path, body) = match act {
            Act::Invite { person, role } => {
                ("POST", "/team/invite".into(), json!({"email": email(person), "role_id": self.roles[role as usize]}))
            }
            Act::Resend { invitation } => ("POST", invited(invitation, "/resend"), Value::Null),
            Act::Cancel { invitation } => ("DELETE", invited(invitation, ""), Value::Null),
            Act::Accept { link } => {
                let guest = &self.people[team.invitations[team.links[link]].person];
                return team::accept(guest, &self.links[link]).await;
            }
            Act::Decline { link } => ("POST", "/invitations/decline".into(), json!({"token": self.links[link]})),
            Act::Assign { seat, role } => {
                ("PATCH", member(seat, "/role"), json!({"role_id": self.roles[role as usize]}))
            }
            Act::Suspend { seat } => ("POST", member(seat, "/suspend"), Value::Null),
            Act::Reactivate { seat } => ("POST", member(seat, "/reactivate"), Value::Null),
            Act::Remove { seat } => ("DELETE", member(seat, ""), Value::Null),
            Act::Leave => ("POST", "/team/leave".into(), Value::Null),
            Act::Offer { seat } => {
                ("POST", "/team/ownership".into(), json!({"member_id": self.members[seat], "password": PASSWORD}))
            }
            Act::TakeOver => ("POST", "/team/ownership/accept".into(), Value::Null),
        };
        me.call(method, &path, body).await
    }

    /// Learns the id or the link of what the model has just gained.
    async fn catch_up(&mut self, team: &Team, answer: &Value) {
        if let Some(seat) = team.seats.get(self.members.len()) {
            self.members.push(self.people[seat.person].member_id().await);
        }
        if team.invitations.len() > self.invitations.len() {
            self.invitations.push(answer["invitation"]["id"].clone());
        }
        if let Some(invitation) = team.links.get(self.links.len()) {
            self.links.push(self.mail.invitation_token(&email(team.invitations[*invitation].person), 0).await);
            self.mail.state().received.clear();
        }
    }

    /// The members and the open invitations, as the service lists them and as the model has them.
    async fn lists(&self, team: &Team) -> [Vec<Value>; 2] {
        let owner = &self.people[team.seats[team.owner()].person];
        let members = team::list(&owner.get("/team").await, "members");
        let invitations = team::list(&owner.get("/team/invitations").await, "invitations");
        let row = |row: &Value, email: &Value| json!([row["id"], email, row["role"]["id"], row["status"]]);
        let listed = members.iter().map(|member| row(member, &member["user"]["email"]));
        let listed = listed.chain(invitations.iter().map(|invitation| row(invitation, &invitation["email"])));

        let seats = team.seats.iter().zip(&self.members).filter(|(seat, _)| seat.status != Status::Gone);
        let seats = seats.map(|(seat, id)| {
            let status = if seat.status == Status::Active { "active" } else { "suspended" };
            json!([id, email(seat.person), self.roles[seat.role as usize], status])
        });
        let open = team.invitations.iter().zip(&self.invitations).filter(|(invitation, _)| invitation.end.is_none());
        let open = open.map(|(invitation, id)| {
            let status = if team.is_stalled(invitation) { "stalled" } else { "pending" };
            json!([id, email(invitation.person), self.roles[invitation.role as usize], status])
        });
        [listed.collect(), seats.chain(open).collect()]
    }
}

#[tokio::test]
async fn the_service_answers_random_acts_as_the_rules_do() {
    let (installation, mail) = Installation::with_mail().await;
    let installation = installation.with("MUSTER_RATE_LIMITS", "off");
    let server = installation.serve().await;
    let (founder, mut people) = (team::register(&server, "elsewhere").await, Vec::new());
    for person in 0..PEOPLE {
        people.push(team::add_member(&founder, &mail, &email(person), AGENT).await);
    }
    mail.state().received.clear();

    let (mut refusals, mut successes) = (BTreeSet::new(), HashSet::new());
    for seed in 0..SEEDS {
        let mut service = Service::found(&format!("seed-{seed}"), people.clone(), &mail).await;
        let (mut team, mut random) = (Team::founded_by(0), Rng::with_seed(seed));
        for step in 0..STEPS {
            let Some((person, act)) = choose(&mut random, &team) else { continue };
            let context = format!("seed {seed}, step {step}: person {person} tries {act:?}");
            let answer = service.ask(person, act, &team).await;
            let (body, verdict) = (team::parsed(&answer), team.apply(person, act));
            let refusal = (answer.status >= 300).then(|| format!("{} {}", answer.status, text(&body["code"])));
            assert_eq!(refusal.as_deref(), verdict.err(), "{context}");
            refusals.extend(verdict.err());
            successes.extend(verdict.ok().map(|()| std::mem::discriminant(&act)));

            service.catch_up(&team, &body).await;
            let [listed, modelled] = service.lists(&team).await;
            assert_eq!(listed, modelled, "{context}");
        }
    }
    assert_eq!((successes.len(), refusals.len()), (12, 17), "every act and every refusal came up: {refusals:?}");
    assert_eq!(founder.get("/team?status=active").await.expect(200)["total"], PEOPLE + 1);
}
