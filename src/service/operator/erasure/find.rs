//! From one address to all that its person has been known by.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;

use super::{logs, or_mentioning};
use crate::{
    db::{Conn, sql},
    model::{
        Email, Keyword, Person, Result, TenantId, Timestamp, User, UserId,
        erasure::{ERASED_EMAIL, ERASED_NAME, Identity, people_in},
        webhook::AccountEvent,
    },
};

/// The names and addresses that accounts have had, each with the last time that it was recorded.
type Sightings = BTreeMap<(UserId, Email, String), (Timestamp, usize)>;

/// Of every account that is recorded beside one of the identity's ids or addresses.
async fn sightings(conn: &mut Conn, identity: &Identity) -> Result<Sightings> {
    let (mut found, mut order) = (Sightings::new(), 0);
    let mut note = |Person { id, name, email }, at| {
        order += 1;
        let seen = found.entry((id, email, name)).or_insert((at, order));
        *seen = (at, order).max(*seen);
    };
    logs::each_entry(conn, identity, |_, at, entry| people_in(&entry).into_iter().for_each(|person| note(person, at)))
        .await?;
    let log = sql("SELECT details, created_at FROM operator_log WHERE FALSE");
    let log =
        identity.ids.iter().fold(log, |log, id| log.push(" OR details LIKE ").push_bind(format!("%\"user_id\":{id}%")));
    for (details, at) in or_mentioning(log, "details", identity).push(" ORDER BY id").all::<(String, _)>(conn).await? {
        let details: Value = serde_json::from_str(&details)?;
        if let Some((id, email)) = details["user_id"].as_i64().zip(details["email"].as_str()) {
            note(Person { id: UserId(id), name: ERASED_NAME.into(), email: Email::from_stored(email.into()) }, at);
        }
    }
    // All that is left of an account that never joined an organization.
    for table in ["webhook_deliveries", "webhook_backlog"] {
        let bodies = sql("SELECT body FROM ")
            .push(table)
            .push(" WHERE event IN ")
            .push_list(AccountEvent::ALL.iter().map(|event| event.as_str()));
        for body in or_mentioning(bodies.push(" AND (FALSE"), "body", identity).push(")").all::<String>(conn).await? {
            let body: Value = serde_json::from_str(&body)?;
            note(Person::deserialize(&body["data"]["user"])?, Timestamp::deserialize(&body["timestamp"])?);
        }
    }
    Ok(found)
}

/// An address can pass from one person to the next. So another existing account is never taken for this person, and a
/// deleted one that had moved on from the address only if nobody else is known by it.
pub async fn identity(conn: &mut Conn, email: &Email, account: Option<&User>) -> Result<Identity> {
    let mut identity = Identity::default();
    identity.addresses.extend(Some(email.clone()).filter(|email| email.as_str() != ERASED_EMAIL));
    let holders = sightings(conn, &identity).await?.into_keys().filter(|(_, held, _)| held == email);
    let mut deleted: BTreeSet<_> = holders.map(|(id, ..)| id).collect();
    for existing in sql("SELECT id FROM users WHERE id IN ").push_list(&deleted).all::<UserId>(conn).await? {
        deleted.remove(&existing);
    }
    identity.ids = deleted.iter().copied().chain(account.map(|user| user.id)).collect();

    let seen = sightings(conn, &identity).await?;
    let ended_with_it = |id: &UserId| {
        let own = seen.iter().filter(|((other, ..), _)| other == id);
        own.max_by_key(|(_, when)| **when).is_some_and(|((_, last, _), _)| last == email)
    };
    if account.is_some() || deleted.iter().any(ended_with_it) {
        identity.ids.retain(|id| !deleted.contains(id) || ended_with_it(id));
    }
    let people = seen.into_keys().map(|(id, email, name)| Person { id, name, email });
    people.chain(account.map(User::to_person)).for_each(|person| identity.learn(person));

    let taken = sql("SELECT email FROM users WHERE email <> $1 AND email IN ").bind(email);
    for address in taken.push_list(&identity.addresses).all::<Email>(conn).await? {
        identity.addresses.remove(&address);
    }
    Ok(identity)
}

/// Locks every tenant that may know the person, all at once so that the locks are in order. Gives them.
pub async fn lock_tenants(conn: &mut Conn, identity: &Identity) -> Result<Vec<TenantId>> {
    let query = sql("SELECT id FROM tenants WHERE id IN (SELECT tenant_id FROM activity WHERE ");
    logs::naming(query, identity)
        .push(" UNION SELECT tenant_id FROM members WHERE user_id IN ")
        .push_list(&identity.ids)
        .push(" UNION SELECT tenant_id FROM directory_users WHERE user_id IN ")
        .push_list(&identity.ids)
        .push(" OR email IN ")
        .push_list(&identity.addresses)
        .push(" OR user_name IN ")
        .push_list(&identity.addresses)
        .push(") ORDER BY id")
        .locked()
        .all(conn)
        .await
}
