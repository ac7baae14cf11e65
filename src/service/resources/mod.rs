//! Reading the product's resources.

pub mod edit;
pub(super) mod offers;

use crate::{
    db::{Conn, Statement, columns, sql},
    model::{
        Error, GroupId, MemberId, Permission, Resource, ResourceKey, Result, TenantId,
        error::ForField,
        resource::ResourceType,
        rules::Authority,
        text::{self, quoted},
    },
    service::{
        Actor, App,
        roles::{self, ceiling::Ceiling},
        runtime::listing::{Listed, Listing, Search},
    },
};

columns!(Resource { row: "id", key: "reference", name });

fn select(tenant: &TenantId) -> Statement {
    sql("SELECT ").push(Resource::columns()).push(" FROM resources WHERE tenant_id = $1 AND ended_at = 0").bind(tenant)
}

pub(super) async fn find(conn: &mut Conn, tenant: &TenantId, key: &ResourceKey) -> Result<Option<Resource>> {
    select(tenant).push(" AND reference = ").push_bind(key).optional(conn).await
}

/// The resource that a request names in `field`.
pub(super) async fn requested(
    app: &App,
    conn: &mut Conn,
    tenant: &TenantId,
    input: Option<&str>,
    field: &str,
) -> Result<Option<Resource>> {
    let Some(input) = input else { return Ok(None) };
    let found = find(conn, tenant, &ResourceKey::parse(&app.catalogue, input).for_field(field)?).await?;
    found.map(Some).ok_or_else(|| format!("This organization has no resource {}.", quoted(input))).for_field(field)
}

/// Others get a list of only those on which they have a role.
pub fn sees_all(actor: &Actor) -> bool {
    use Permission::{SettingsManage, TeamAssignRole, TeamInvite, TeamView};
    [TeamView, TeamInvite, TeamAssignRole, SettingsManage].into_iter().any(|permission| actor.holds(permission))
}

/// Any member who knows its id may see its name, as they may request a role on it.
pub async fn get(app: &App, actor: &Actor, key: &ResourceKey) -> Result<Resource> {
    find(&mut app.db.reader(), &actor.tenant.id, key).await?.ok_or_else(|| Error::not_found("resource"))
}

pub async fn authority_on(app: &App, actor: &Actor, resource: Option<&ResourceKey>) -> Result<Authority> {
    Ceiling::of(app, actor).on(&mut app.db.reader(), resource).await
}

/// The catalogue's, unless the tenant has no resources.
pub async fn types_in_use(app: &App, actor: &Actor) -> Result<Vec<ResourceType>> {
    let (types, any) = (&app.catalogue.resource_types, sql("SELECT resource_count > 0 FROM tenants WHERE id = $1"));
    let are_used = !types.is_empty() && any.bind(&actor.tenant.id).one(&mut app.db.reader()).await?;
    Ok(if are_used { types.clone() } else { Vec::new() })
}

/// In order of name.
pub async fn list(app: &App, actor: &Actor, kind: &ResourceType, listing: &Listing) -> Result<Listed<Resource>> {
    let mut query = Search::parse(listing.q.as_deref())?.narrow(select(&actor.tenant.id), "search_text");
    if !sees_all(actor) {
        query = query.push(" AND reference IN (SELECT resource FROM role_assignments WHERE ended_at = 0");
        query = query.push(" AND (group_id = 0 AND member_id = ").push_bind(actor.member_id());
        query = query.push(" OR member_id = 0 AND group_id IN (SELECT group_id FROM group_members WHERE member_id = ");
        query = query.push_bind(actor.member_id()).push(")))");
    }
    if let Some(row) = listing.id_cursor()? {
        query =
            query.push(" AND (sort_name, id) > (SELECT sort_name, id FROM resources WHERE tenant_id = $1 AND id = ");
        query = query.push_bind(row).push(")");
    }
    let query = query.push(" AND kind = ").push_bind(&kind.name).push(" ORDER BY sort_name, id LIMIT ");
    listing.page(query.push_bind(listing.limit()?).all(&mut app.db.reader()).await?, |last: &Resource| {
        last.row.to_string()
    })
}

/// Where the actor holds a permission, in order of id, and whether that is everywhere.
pub async fn usable(
    app: &App,
    actor: &Actor,
    kind: &ResourceType,
    permission: String,
    listing: &Listing,
) -> Result<(bool, Listed<Resource>)> {
    let missing = app.catalogue.requested_set(&[permission]).for_field("permission")? - actor.authority.permissions;
    let (conn, tenant, limit) = (&mut app.db.reader(), &actor.tenant.id, listing.limit()?);
    let after = listing.cursor(|cursor| text::line(cursor, crate::model::resource::MAX_ID).ok())?.unwrap_or_default();
    // A semicolon is the character after the colon.
    let mut query = select(tenant).bind(format!("{}:{after}", kind.name)).bind(format!("{};", kind.name)).bind(limit);
    if missing.is_empty() {
        query = query.push(" AND reference > $2 AND reference < $3");
    } else {
        let book = roles::choices(app, actor).await?;
        let gives_it = |held| actor.authority.with_assigned(held, true).permissions.covers(missing);
        let able: Vec<_> = book.0.iter().filter(|role| gives_it(role.permissions)).map(|role| role.id).collect();
        let groups = sql("SELECT g.id FROM group_members x CROSS JOIN team_groups g
                          WHERE x.member_id = $1 AND g.id = x.group_id AND g.assigned_role_ids <> ''");
        let groups = groups.bind(actor.member_id()).all::<GroupId>(conn).await?.into_iter().map(|id| (id, MemberId(0)));
        // A page from each assignee's part of the index, so that the cost does not grow with their assignments.
        let page_of = |query: Statement, (group, member): (GroupId, MemberId)| {
            let query = query.push(
                " UNION ALL SELECT resource FROM (SELECT DISTINCT resource FROM role_assignments WHERE group_id = ",
            );
            let query = query.push_bind(group).push(" AND member_id = ").push_bind(member);
            let query =
                query.push(" AND ended_at = 0 AND resource > $2 AND resource < $3 AND role_id IN ").push_list(&able);
            query.push(" ORDER BY resource LIMIT $4) page")
        };
        let assignees = groups.chain([(GroupId(0), actor.member_id())]);
        query = assignees.fold(query.push(" AND reference IN (SELECT ''"), page_of).push(")").uncached();
    }
    let found = query.push(" ORDER BY reference LIMIT $4").all(conn).await?;
    Ok((missing.is_empty(), listing.page(found, |last: &Resource| last.key.id().to_owned())?))
}
