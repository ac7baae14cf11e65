//! Rate limits. They are counted in the database, so they hold across instances and restarts.

use std::collections::HashMap;

use super::{App, Client};
use crate::{
    db::{Conn, Insert, sql, values},
    model::{
        Email, Error, Result, Timestamp,
        network::client_network,
        time::{DAY, HOUR, MINUTE},
    },
};

pub struct Rule {
    name: &'static str,
    most: i64,
    window: i64,
    reason: &'static str,
}

const fn rule(name: &'static str, most: i64, window: i64, reason: &'static str) -> Rule {
    Rule { name, most, window, reason }
}

const PASSWORDS: &str = "Too many wrong passwords. Resetting the password lets you in at once.";
const CODES: &str = "Too many wrong codes.";
const INVITED: &str = "This address has been sent too many invitations.";
pub const PASSWORDS_BY_CLIENT: Rule = rule("password-client", 300, 15 * MINUTE, PASSWORDS);
pub const PASSWORDS_BY_PAIR: Rule = rule("password-pair", 10, 15 * MINUTE, PASSWORDS);
pub const PASSWORDS_BY_ACCOUNT: Rule = rule("password-account", 50, HOUR, PASSWORDS);
/// No limit: one use marks a client as one from which the account has signed in.
pub const KNOWN_CLIENT: Rule = rule("known", 1, 90 * DAY, "");
pub const CODES_BY_ACCOUNT: Rule = rule("code-short", 10, 15 * MINUTE, CODES);
pub const CODES_BY_ACCOUNT_DAILY: Rule = rule("code-long", 50, DAY, CODES);
pub const CODES_BY_CLIENT: Rule = rule("code-client", 300, 15 * MINUTE, CODES);
pub const REGISTRATIONS_BY_CLIENT: Rule = rule("register", 100, HOUR, "Too many registrations from your network.");
pub const REGISTRATIONS_BY_RECIPIENT: Rule =
    rule("register-recipient", 10, HOUR, "This address has been registered too often.");
/// Past it, the change goes through without its mail.
pub const NOTICES_BY_UNCONFIRMED_RECIPIENT: Rule = rule("notice", 10, HOUR, "");
pub const TENANTS_BY_ACCOUNT: Rule = rule("tenants", 100, DAY, "You have created too many organizations.");
pub const LINKS_BY_CLIENT: Rule = rule("link-client", 100, HOUR, "Too many mails were requested from your network.");
pub const RESETS_BY_RECIPIENT: Rule =
    rule("reset", 10, HOUR, "Too many reset mails were requested for this address. The links already sent still work.");
pub const CONFIRMATIONS_BY_RECIPIENT: Rule =
    rule("confirm", 10, HOUR, "Too many mails were requested for this address. The links already sent still work.");
const GUESSES_BY_CLIENT: Rule = rule("guess", 100, 15 * MINUTE, "Too many unknown links were tried from your network.");
pub const INVITATIONS_BY_TENANT: Rule =
    rule("invite-tenant", 20_000, DAY, "This organization has reached its invitation mail for the day.");
pub const INVITATIONS_BY_PAIR: Rule = rule("invite-pair", 10, HOUR, INVITED);
pub const INVITATIONS_BY_RECIPIENT: Rule = rule("invite-recipient", 100, HOUR, INVITED);

/// One rule, applied to one subject.
#[derive(Clone)]
pub struct Counter {
    rule: &'static Rule,
    key: String,
    amount: i64,
}

impl Rule {
    /// Keys are digests, so the table holds no address of either kind.
    pub fn of(&'static self, app: &App, subject: &str) -> Counter {
        Counter { rule: self, key: format!("{}:{}", app.keys.digest(subject), self.name), amount: 1 }
    }

    pub fn of_client(&'static self, app: &App, client: &Client) -> Counter {
        self.of(app, &client_network(client.address))
    }
}

impl Counter {
    /// Counts apart for each `other`.
    pub fn and(self, app: &App, other: &str) -> Self {
        Self { key: format!("{}:{}", self.key, app.keys.digest(other)), ..self }
    }

    pub fn and_client(self, app: &App, client: &Client) -> Self {
        self.and(app, &client_network(client.address))
    }

    pub fn times(self, amount: usize) -> Self {
        Self { amount: amount.try_into().unwrap_or(i64::MAX), ..self }
    }

    fn refusal(&self, uses: i64, window_end: Timestamp, now: Timestamp) -> Option<Error> {
        (uses > self.rule.most)
            .then(|| Error::RateLimited { reason: self.rule.reason, retry_after: (window_end - now).max(1) })
    }
}

type Tallies = HashMap<String, (i64, Timestamp)>;

/// For each counter, the refusal that using it now would meet.
pub async fn refusals(app: &App, conn: &mut Conn, counters: &[Counter]) -> Result<Vec<Option<Error>>> {
    let now = app.now();
    let mut tallies = Tallies::new();
    for chunk in counters.chunks(500).filter(|_| app.config.has_rate_limits) {
        let query =
            sql("SELECT counter, uses, expires_at FROM rate_limits WHERE expires_at > $1 AND counter IN ").bind(now);
        tallies.extend(query.push_list(chunk.iter().map(|counter| &counter.key)).all::<(String, _)>(conn).await?);
    }
    let refusal = |counter: &Counter| {
        tallies.get(&counter.key).and_then(|(uses, end)| counter.refusal(uses + counter.amount, *end, now))
    };
    Ok(counters.iter().map(refusal).collect())
}

/// Counts a use of each, and refuses if that passes a limit. In a transaction, a refusal thus counts nothing.
pub async fn spend(app: &App, conn: &mut Conn, counters: &[Counter]) -> Result<()> {
    let tallies = tally(app, conn, counters).await?;
    let refusal =
        |counter: &Counter| tallies.get(&counter.key).and_then(|(uses, end)| counter.refusal(*uses, *end, app.now()));
    counters.iter().find_map(refusal).map_or(Ok(()), Err)
}

/// Counts a use of each.
pub async fn count(app: &App, conn: &mut Conn, counters: &[Counter]) -> Result<()> {
    tally(app, conn, counters).await.map(drop)
}

/// One order for all, so that two transactions cannot wait for each other.
fn in_locking_order(counters: &[Counter]) -> Vec<&Counter> {
    let mut counters: Vec<_> = counters.iter().collect();
    counters.sort_by_key(|counter| &counter.key);
    counters
}

async fn tally(app: &App, conn: &mut Conn, counters: &[Counter]) -> Result<Tallies> {
    let now = app.now();
    let counters = in_locking_order(if app.config.has_rate_limits { counters } else { &[] });
    let upsert = Insert::new(
        sql("INSERT INTO rate_limits (counter, uses, expires_at)").bind(now),
        counters.into_iter().map(|counter| values![counter.key, counter.amount, now + counter.rule.window]),
        "ON CONFLICT (counter) DO UPDATE SET
             uses = excluded.uses + CASE WHEN rate_limits.expires_at > $1 THEN rate_limits.uses ELSE 0 END,
             expires_at = CASE WHEN rate_limits.expires_at > $1 THEN rate_limits.expires_at ELSE excluded.expires_at END
         RETURNING counter, uses, expires_at",
    );
    Ok(upsert.all::<(String, _)>(conn).await?.into_iter().collect())
}

/// Takes back a use that turned out to be honest.
pub async fn refund(conn: &mut Conn, counters: &[Counter]) -> Result<()> {
    for counter in in_locking_order(counters) {
        sql("UPDATE rate_limits SET uses = uses - 1 WHERE uses > 0 AND counter = $1")
            .bind(&counter.key)
            .run(conn)
            .await?;
    }
    Ok(())
}

pub async fn forget_wrong_passwords(app: &App, conn: &mut Conn, email: &Email) -> Result<()> {
    // Apart, because one statement would not keep the locking order.
    for rule in [&PASSWORDS_BY_ACCOUNT, &PASSWORDS_BY_PAIR] {
        sql("DELETE FROM rate_limits WHERE counter LIKE $1")
            .bind(rule.of(app, email.as_str()).key + "%")
            .run(conn)
            .await?;
    }
    Ok(())
}

/// The answer to a token that is not known. Only such tokens count and are limited, so a real link always works.
pub async fn unknown_link(app: &App, client: &Client) -> Error {
    let unknown = || {
        let message =
            "This link is not known. It may have been cut short: open it from the mail again, or ask for a new one.";
        Error::refused(crate::model::error::Kind::NotFound, "link_unknown", message)
    };
    spend(app, &mut app.db.writer(), &[GUESSES_BY_CLIENT.of_client(app, client)]).await.err().unwrap_or_else(unknown)
}
