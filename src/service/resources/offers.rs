//! The assignments that an invitation or a join link brings, which its row stores as `offered_roles`.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{requested, select};
use crate::{
    db::{Conn, sql},
    model::{
        Error, MemberId, Resource, Result, RoleBook, RoleId, TenantId,
        assignment::{Assignee, NewOffer, ScopedRole},
        detail::Reason,
        error::ForField,
    },
    service::{
        App,
        roles::{self, assignments::write::Draft},
        runtime::change::Change,
    },
};

const FIELD: &str = "role_assignments";
const MOST: usize = 100;

#[derive(Clone, Default)]
pub struct Offers {
    pub roles: Vec<ScopedRole>,
    pub stored: String,
}

impl Offers {
    /// Those that a request names, each once. The caller checks the ceiling.
    pub fn requested<'a>(change: &'a mut Change<'_>, wanted: &'a [NewOffer]) -> BoxFuture<'a, Result<Self>> {
        Box::pin(async move {
            if wanted.len() > MOST {
                return Err(Error::invalid(
                    FIELD,
                    format!("Assign at most {MOST} roles this way. A group can have more."),
                ));
            }
            let (app, tenant, mut offers) = (change.app, change.tenant.id.clone(), Self::default());
            let book = roles::book_if(!wanted.is_empty(), app, change, &tenant).await?;
            for NewOffer { role_id, resource } in wanted {
                let role = book.to_assign(*role_id).for_field(FIELD)?;
                let resource = requested(app, change, &tenant, resource.as_deref(), FIELD).await?;
                let entry = format!(" {role_id}:{} ", resource.as_ref().map_or(0, |resource| resource.row));
                if !offers.stored.contains(&entry) {
                    offers.roles.push(ScopedRole::new(role, resource));
                    offers.stored += &entry;
                }
            }
            Ok(offers)
        })
    }
}

/// The roles and resources that some stored lists name.
pub struct OfferBook {
    roles: RoleBook,
    resources: HashMap<i64, Resource>,
}

fn entries(stored: &str) -> impl Iterator<Item = (RoleId, i64)> {
    let numbers = |entry: &str| {
        entry.split_once(':').and_then(|(role, row)| Some((RoleId(role.parse().ok()?), row.parse().ok()?)))
    };
    stored.split_ascii_whitespace().filter_map(numbers)
}

impl OfferBook {
    /// Lists that are all empty cost no query.
    pub fn of<'a>(
        app: &'a App,
        conn: &'a mut Conn,
        tenant: &'a TenantId,
        lists: Vec<&'a str>,
    ) -> BoxFuture<'a, Result<Self>> {
        Box::pin(async move {
            let rows: BTreeSet<_> = lists.into_iter().flat_map(entries).map(|(_, row)| row).collect();
            let (roles, mut resources) = (roles::book_if(!rows.is_empty(), app, conn, tenant).await?, HashMap::new());
            for rows in Vec::from_iter(rows).chunks(500) {
                let found: Vec<Resource> = select(tenant).push(" AND id IN ").push_list(rows).all(conn).await?;
                resources.extend(found.into_iter().map(|resource| (resource.row, resource)));
            }
            Ok(Self { roles, resources })
        })
    }

    /// Without those whose resource or role is gone.
    pub fn stored(&self, stored: &str) -> Vec<ScopedRole> {
        let offer = |(role, row)| {
            let resource = if row == 0 { None } else { Some(self.resources.get(&row)?.clone()) };
            Some(ScopedRole::new(self.roles.get(role)?.clone(), resource))
        };
        entries(stored).filter_map(offer).collect()
    }
}

pub async fn stored(app: &App, conn: &mut Conn, tenant: &TenantId, stored: &str) -> Result<Vec<ScopedRole>> {
    Ok(OfferBook::of(app, conn, tenant, vec![stored]).await?.stored(stored))
}

/// For the log, unless there are none.
pub fn detail(offers: &[ScopedRole]) -> Option<Vec<Value>> {
    let entry = |offer: &ScopedRole| json!({"role": offer.role.name, "resource": offer.resource, "resource_name": offer.resource_name});
    (!offers.is_empty()).then(|| offers.iter().map(entry).collect())
}

/// To someone who has just joined.
pub async fn give(
    change: &mut Change<'_>,
    member: MemberId,
    offers: &[ScopedRole],
    assigned_by: MemberId,
) -> Result<()> {
    for ScopedRole { role, resource, .. } in offers {
        let draft = Draft {
            assignee: Assignee::Member(member),
            role: role.id,
            resource: resource.as_ref(),
            until: None,
            assigned_by,
        };
        draft.give(change, Some(Reason::Joined)).await?;
    }
    Ok(())
}

pub async fn replace_role(change: &mut Change<'_>, from: RoleId, to: RoleId) -> Result<()> {
    for table in ["UPDATE invitations", "UPDATE join_links"] {
        let update = sql(table).push(
            " SET offered_roles = REPLACE(offered_roles, $2, $3) WHERE tenant_id = $1 AND offered_roles LIKE '%' || $2 || '%'",
        );
        update.bind(&change.tenant.id).bind(format!(" {from}:")).bind(format!(" {to}:")).run(change).await?;
    }
    Ok(())
}
