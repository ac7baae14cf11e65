//! Whatever fails, an acknowledged change is kept.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    time::Duration,
};

use futures_util::future::join_all;
use serde_json::json;

use super::harness::{
    Installation, Kind, MailServer, NO_ANSWER, OwnPostgres, Server, fetch,
    team::{self, TENANT},
    until,
};
use crate::support::{AGENT, Caller};

/// Invitations to new addresses, and which of them were acknowledged.
#[derive(Default)]
struct Load {
    tried: Cell<usize>,
    acknowledged: RefCell<Vec<String>>,
}

impl Load {
    async fn invite(&self, owner: &Caller) -> u16 {
        let email = format!("person{}@example.com", self.tried.replace(self.tried.get() + 1));
        let answer = team::try_to_invite(owner, &email).await;
        match answer.status {
            201 => self.acknowledged.borrow_mut().push(email),
            NO_ANSWER => {}
            _ => drop(answer.refused(503, "database_unavailable")),
        }
        answer.status
    }

    async fn grows_by(&self, more: usize) {
        let goal = self.acknowledged.borrow().len() + more;
        until("acknowledged invitations", async || self.acknowledged.borrow().len() >= goal).await;
    }

    /// An invitation whose answer was lost may be there too, but then just as whole.
    async fn assert_kept(&self, installation: &Installation, owner: &Caller, mail: &MailServer) {
        let stored = team::list(&owner.get("/team/invitations").await, "invitations");
        let stored: BTreeSet<_> = stored.iter().map(|invitation| team::text(&invitation["email"])).collect();
        let lost: Vec<_> = self.acknowledged.take().into_iter().filter(|email| !stored.contains(email)).collect();
        assert_eq!(lost, [""; 0]);
        let mut logged = team::details(&team::activity(owner).await, "invitation_sent", "email");
        logged.retain(|email| email.starts_with("person"));
        logged.sort();
        assert_eq!(logged, Vec::from_iter(stored.clone()));
        installation.succeeds(&["audit", "verify", "--tenant", TENANT]).await;

        for email in &stored {
            let token = mail.invitation_token(email, 0).await;
            let preview = owner.get(&format!("/invitations/preview?token={token}")).await;
            assert_eq!(preview.status, 200, "{preview:?}");
            assert!(preview.text.contains(email));
            let copies: BTreeSet<_> =
                mail.mail_to(email).iter().map(|mail| mail.message().message_id().unwrap().to_owned()).collect();
            assert_eq!(copies.len(), 1, "a repeated mail keeps its Message-ID");
        }
        team::accept(owner, &mail.invitation_token(stored.last().unwrap(), 0).await).await.expect(200);
    }
}

#[tokio::test]
async fn twenty_kills_under_load_lose_no_acknowledged_change_and_no_mail() {
    let (installation, mail) = Installation::with_mail().await;
    let mut server = installation.serve().await;
    let owner = installation.verified_owner(&server, TENANT).await;
    let jane = team::add_member(&owner, &mail, "jane@example.com", AGENT).await.member_id().await;
    let jane = format!("/team/members/{jane}");
    let (load, mut random) = (Load::default(), fastrand::Rng::with_seed(7));
    let (mut days, mut acknowledged_dates) = (10.., Vec::new());

    for _ in 0..20 {
        let owner = server.as_caller(&owner);
        let invite = async || while load.invite(&owner).await == 201 {};
        let move_end_date = async {
            loop {
                let date = team::in_seconds(days.next().unwrap() * 86_400);
                match owner.patch(&jane, json!({"access_expires_at": date})).await.status {
                    200 => acknowledged_dates.push(date),
                    status => break assert_eq!(status, NO_ANSWER),
                }
            }
        };
        let kill = async {
            load.grows_by(1).await;
            tokio::time::sleep(Duration::from_micros(random.u64(..150_000))).await;
            server.sigkill().await;
        };
        tokio::join!(invite(), invite(), move_end_date, kill);
        server = installation.serve().await;
    }

    let owner = server.as_caller(&owner);
    let logged_dates = team::details(&team::activity(&owner).await, "access_expiry_changed", "to");
    assert!(acknowledged_dates.iter().all(|date| logged_dates.contains(date)));
    assert_eq!(owner.get(&jane).await.expect(200)["member"]["access_expires_at"], *logged_dates.last().unwrap());
    load.assert_kept(&installation, &owner, &mail).await;
}

/// What can befall each kind of database.
enum Outage {
    /// No write to a file succeeds, by way of a limit on their size, which needs no privilege.
    FullDisk,
    Restart(OwnPostgres),
}

impl Outage {
    async fn begin(&self, server: &Server, round: usize) {
        match self {
            Self::FullDisk => limit_files(server, "--fsize=0:").await,
            Self::Restart(postgres) => postgres.stop(["fast", "immediate"][round]).await,
        }
    }

    async fn end(&self, server: &Server) {
        match self {
            Self::FullDisk => limit_files(server, "--fsize=unlimited:").await,
            Self::Restart(postgres) => postgres.start().await,
        }
    }
}

async fn limit_files(server: &Server, limit: &str) {
    let status = tokio::process::Command::new("prlimit").args(["--pid", &server.process_id(), limit]).status().await;
    assert!(status.expect("prlimit is installed").success());
}

#[tokio::test]
async fn a_full_disk_under_sqlite_or_a_restart_of_postgres_gives_503_and_then_passes() {
    let (mut installation, mail) = Installation::with_mail().await;
    let mut outage = Outage::FullDisk;
    if installation.kind() == Kind::Postgres {
        let postgres = OwnPostgres::new().await;
        installation = installation.with("MUSTER_DATABASE_URL", &postgres.url());
        outage = Outage::Restart(postgres);
    }
    // A write past the limit also raises a signal, as one to a full disk does not.
    let mut command = installation.command("sh");
    command.args(["-c", r#"trap "" XFSZ; exec "$0""#, env!("CARGO_BIN_EXE_muster")]);
    let server = Server::start(command).await;
    let owner = installation.verified_owner(&server, TENANT).await;
    let (load, is_over) = (Load::default(), Cell::new(false));

    let write = async |_| {
        while !is_over.get() {
            assert_ne!(load.invite(&owner).await, NO_ANSWER);
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    let disturb = async {
        for round in 0..2 {
            load.grows_by(10).await;
            outage.begin(&server, round).await;
            let (write, read, ready, alive) = tokio::join!(
                load.invite(&owner),
                owner.get("/team"),
                fetch(&owner, "/readyz", &[]),
                fetch(&owner, "/healthz", &[])
            );
            let reading = if matches!(outage, Outage::FullDisk) { 200 } else { 503 };
            assert_eq!([write, read.status, ready.status, alive.status], [503, reading, reading, 200]);
            outage.end(&server).await;
        }
        load.grows_by(10).await;
        is_over.set(true);
    };
    tokio::join!(join_all((0..3).map(write)), disturb);

    load.assert_kept(&installation, &owner, &mail).await;
    server.stop().await;
}
