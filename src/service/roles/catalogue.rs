//! Gives the catalogue its lasting ids, and keeps each version of it for the history.

use std::collections::{BTreeMap, HashMap};

use crate::{
    db::{Conn, Insert, sql, values},
    model::{Catalogue, Result, RoleId, Timestamp, role::SYSTEM_ROLES},
    service::runtime::meta,
};

/// The permission names of each system role, by the role's id.
pub(in crate::service) type Grants = BTreeMap<i64, Vec<String>>;

/// The caller holds the installation's lock.
pub(in crate::service) async fn register(
    conn: &mut Conn,
    mut catalogue: Catalogue,
    now: Timestamp,
) -> Result<Catalogue> {
    assign_ids(conn, "group", catalogue.groups.iter_mut().map(|group| (&group.slug, &mut group.id)).collect()).await?;
    let permissions = catalogue.groups.iter_mut().flat_map(|group| &mut group.permissions);
    assign_ids(conn, "permission", permissions.map(|permission| (&permission.name, &mut permission.id)).collect())
        .await?;

    let names = catalogue.system_roles.iter().filter(|role| role.id.0 >= RoleId::FIRST_OF_PRODUCT);
    let names = names.map(|role| values!["role", role.name, role.id]);
    Insert::new(sql("INSERT INTO catalogue_ids (kind, name, id)"), names, "ON CONFLICT DO NOTHING").run(conn).await?;
    let listed: Vec<_> = catalogue.listed_roles().map(|role| role.id.to_string()).collect();
    meta::set(conn, "system_roles", &listed.join(" ")).await?;

    let grants: Grants =
        catalogue.system_roles.iter().map(|role| (role.id.0, catalogue.names(role.permissions))).collect();
    if grants_at(conn, Timestamp(i64::MAX)).await? != grants {
        sql("INSERT INTO catalogue_states (grants, since) VALUES ($1, $2)")
            .bind(serde_json::to_string(&grants)?)
            .bind(now)
            .run(conn)
            .await?;
    }
    Ok(catalogue)
}

/// A name keeps its id for good, also while it is out of the catalogue.
async fn assign_ids(conn: &mut Conn, kind: &str, entries: Vec<(&String, &mut i64)>) -> Result<()> {
    let known: HashMap<String, i64> =
        sql("SELECT name, id FROM catalogue_ids WHERE kind = $1").bind(kind).all(conn).await?.into_iter().collect();
    let mut last = known.values().copied().max().unwrap_or(0);
    let mut new = Vec::new();
    for (name, id) in entries {
        *id = known.get(name).copied().unwrap_or_else(|| {
            last += 1;
            new.push(values![kind, name, last]);
            last
        });
    }
    Insert::new(sql("INSERT INTO catalogue_ids (kind, name, id)"), new, "").run(conn).await
}

pub(in crate::service) async fn grants_at(conn: &mut Conn, moment: Timestamp) -> Result<Grants> {
    let stored = sql("SELECT grants FROM catalogue_states WHERE since <= $1 ORDER BY id DESC LIMIT 1")
        .bind(moment)
        .optional::<String>(conn)
        .await?;
    Ok(stored.map(|grants| serde_json::from_str(&grants)).transpose()?.unwrap_or_default())
}

/// Of every system role that there has ever been.
pub(in crate::service) async fn role_names(conn: &mut Conn) -> Result<HashMap<RoleId, String>> {
    let own: Vec<_> = sql("SELECT id, name FROM catalogue_ids WHERE kind = 'role'").all(conn).await?;
    Ok(SYSTEM_ROLES.map(|(id, name, _)| (id, name.to_owned())).into_iter().chain(own).collect())
}

pub(in crate::service) async fn ever_had(conn: &mut Conn, permission: &str) -> Result<bool> {
    sql("SELECT EXISTS (SELECT 1 FROM catalogue_ids WHERE kind = 'permission' AND name = $1)")
        .bind(permission)
        .one(conn)
        .await
}
