//! Databases behind failovers, poolers and bad networks. Each test picks its database itself.

use std::time::Duration;

use muster::db::sql;
use serde_json::json;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::harness::{
    Installation, Kind, MailServer, OwnPostgres, Relay, assert_has, fetch,
    smtp::certified,
    team::{self, TENANT},
    until,
};
use crate::support::{AGENT, team::upload};

fn through(url: String, mail: &MailServer) -> Installation {
    Installation::on(Some(url)).with("MUSTER_SMTP_URL", &mail.url())
}

#[tokio::test]
async fn no_request_is_answered_from_a_standby() {
    let (primary, mail) = (OwnPostgres::new().await, MailServer::plain());
    let name = Relay::to(primary.socket(), None).await;
    let installation = through(name.url(), &mail);
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    let jane = team::add_member(&owner, &mail, "jane@example.com", AGENT).await;
    let standby = primary.lagging_standby().await;
    owner.trigger(&format!("{}/suspend", jane.member_path().await)).await.expect(200);

    name.point_at(standby.socket());
    name.close_connections();
    for _ in 0..2 {
        let (check, ready) = tokio::join!(jane.get("/authorize"), fetch(&owner, "/readyz", &[]));
        assert_eq!([check.status, ready.status], [503, 503]);
    }
    assert_has(&installation.fails(&["serve"]).await, "is a standby");

    name.point_at(primary.socket());
    until("the primary", async || fetch(&owner, "/readyz", &[]).await.status == 200).await;
    jane.get("/authorize").await.refused(403, "member_suspended");
    team::invite(&owner, "next@example.com").await;
}

#[tokio::test]
async fn readiness_fails_while_the_database_takes_no_writes() {
    let postgres = OwnPostgres::new().await;
    let installation = Installation::on(Some(postgres.url()));
    let server = installation.serve().await;
    installation.execute("ALTER DATABASE postgres SET default_transaction_read_only = on").await;
    postgres.stop("fast").await;
    postgres.start().await;
    until("reads", async || {
        server.anonymous().preview("unknown").await.status == 503
            && fetch(&server.anonymous(), "/register", &[]).await.status == 200
    })
    .await;
    assert_eq!(fetch(&server.anonymous(), "/readyz", &[]).await.status, 503);
}

#[tokio::test]
async fn a_lock_on_one_tenant_and_abandoned_writes_to_it_stop_no_other() {
    let installation = Installation::of(Kind::Postgres).await;
    let server = installation.serve().await;
    let (stuck, other) = (team::register(&server, TENANT).await, team::register(&server, "other").await);
    let mut holder = PgConnection::connect(installation.database_url()).await.unwrap();
    sqlx::raw_sql("BEGIN; SELECT 1 FROM tenants WHERE id = 'my-store' FOR UPDATE").execute(&mut holder).await.unwrap();
    for _ in 0..20 {
        assert!(
            tokio::time::timeout(Duration::from_millis(150), team::try_to_invite(&stuck, "a@example.com"))
                .await
                .is_err()
        );
    }
    team::invite(&other, "a@example.com").await;
    team::sign_in(&server, team::OWNER, crate::support::PASSWORD).await.expect(200);
    team::try_to_invite(&stuck, "a@example.com").await.refused(503, "database_unavailable");
    holder.close().await.unwrap();
    team::invite(&stuck, "a@example.com").await;
}

#[tokio::test]
async fn mail_goes_on_after_the_open_connections_freeze() {
    let (postgres, mail) = (OwnPostgres::new().await, MailServer::plain());
    let network = Relay::to(postgres.socket(), None).await;
    let installation = through(network.url(), &mail).with("MUSTER_SMTP_RATE", "40/s");
    let server = installation.serve().await;
    let owner = installation.verified_owner(&server, TENANT).await;
    let addresses: Vec<_> = (0..120).map(|number| format!("p{number}@example.com")).collect();
    upload(&owner, "role_id=4", addresses.join("\n")).await.expect(200);
    until("the first mail", async || mail.state().received.len() > 10).await;
    network.freeze_connections();
    until("all mail", async || addresses.iter().all(|address| !mail.mail_to(address).is_empty())).await;
    until("a write", async || team::try_to_invite(&owner, "next@example.com").await.status == 201).await;
}

#[tokio::test]
async fn pgbouncer_works_in_session_mode_and_is_refused_by_name_in_transaction_mode() {
    let (postgres, mail) = (OwnPostgres::new().await, MailServer::plain());
    let (_pooler, url) = postgres.pooler("transaction", 6433).await;
    assert_has(&through(url, &mail).fails(&["serve"]).await, "pooler in transaction mode");

    let (_pooler, url) = postgres.pooler("session", 6432).await;
    let installation = through(url, &mail);
    let server = installation.serve().await;
    let owner = team::register(&server, TENANT).await;
    team::add_member(&owner, &mail, "jane@example.com", AGENT).await.get("/authorize").await.expect(200);
}

#[tokio::test]
async fn a_root_certificate_is_checked_under_sslmode_require() {
    let (postgres, (authority, tls), (stranger, _)) =
        (OwnPostgres::new().await, certified("db.test"), certified("db.test"));
    let secured = Relay::to(postgres.socket(), Some(tls)).await;
    let installation = Installation::on(Some(format!("{}?sslmode=require&sslrootcert=root.pem", secured.url())));
    std::fs::write(installation.path("root.pem"), stranger).unwrap();
    assert_has(&installation.fails(&["doctor"]).await, "certificate");
    std::fs::write(installation.path("root.pem"), authority).unwrap();
    installation.succeeds(&["doctor"]).await;
}

#[tokio::test]
async fn another_host_gets_verified_tls_unless_the_url_opts_out() {
    // A connection to 0.0.0.0 stays on loopback, though the address is not a loopback one.
    let (postgres, (authority, tls)) = (OwnPostgres::new().await, certified("0.0.0.0"));
    let (plain, secured) = (Relay::to(postgres.socket(), None).await, Relay::to(postgres.socket(), Some(tls)).await);
    let elsewhere = |relay: &Relay, options: &str| {
        let installation = Installation::on(Some(relay.url().replace("127.0.0.1", "0.0.0.0") + options));
        std::fs::write(installation.path("root.pem"), &authority).unwrap();
        installation
    };
    for (relay, cause) in [(&plain, "does not support TLS"), (&secured, "certificate")] {
        let refusal = elsewhere(relay, "").fails(&["serve"]).await;
        for part in [cause, "sslrootcert=FILE", "sslmode=disable"] {
            assert_has(&refusal, part);
        }
    }
    let by_option = Installation::on(Some(plain.url() + "?host=0.0.0.0"));
    assert_has(&by_option.fails(&["serve"]).await, "sslmode=disable");
    for installation in [
        elsewhere(&secured, "?sslrootcert=root.pem"),
        elsewhere(&plain, "?sslmode=disable"),
        elsewhere(&plain, "").with("PGSSLMODE", "disable"),
        Installation::on(Some(plain.url().replace("127.0.0.1", "localhost"))),
    ] {
        installation.succeeds(&["doctor"]).await;
    }
}

#[tokio::test]
async fn a_database_that_cannot_hold_every_name_is_named_at_the_start() {
    let url = Installation::of(Kind::Postgres).await.database_url().to_owned();
    let create = format!(
        "CREATE DATABASE {}_latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0",
        url.rsplit_once('/').unwrap().1
    );
    sqlx::raw_sql(AssertSqlSafe(create)).execute(&mut PgConnection::connect(&url).await.unwrap()).await.unwrap();
    for command in ["serve", "doctor"] {
        assert_has(&Installation::on(Some(format!("{url}_latin"))).fails(&[command]).await, "encoding is LATIN1");
    }
}

#[tokio::test]
async fn sqlites_statistics_follow_its_tables_as_they_grow() {
    let installation = Installation::of(Kind::Sqlite).await;
    let server = installation.serve().await;
    let owner = installation.verified_owner(&server, TENANT).await;
    owner.post("/team/invite", json!({"email": "first@example.com", "role_id": AGENT})).await.expect(201);
    let db = installation.connect().await;
    db.analyze().await.unwrap();
    let addresses: Vec<_> = (0..200).map(|number| format!("p{number}@example.com")).collect();
    upload(&owner, "role_id=4", addresses.join("\n")).await.expect(200);
    let rows = || sql("SELECT CAST(stat AS INTEGER) FROM sqlite_stat1 WHERE idx = 'invitations_tenant'");
    until("new statistics", async || rows().one::<i64>(&mut db.reader()).await.unwrap() == 201).await;
}
