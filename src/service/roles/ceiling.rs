//! The ceiling, where it depends on what someone holds on each resource.

use std::collections::HashSet;

use futures_util::future::BoxFuture;

use crate::{
    db::{Conn, Statement, sql},
    model::{
        GroupId, GroupRef, MemberId, ResourceKey, Result, Role, RoleId, TenantId,
        assignment::{Assignee, ScopedRole},
        member::Member,
        rules::{Act, Authority, Denial},
    },
    service::{Actor, App, auth::assigned_roles},
};

#[derive(Clone, Copy)]
pub struct Ceiling<'a> {
    pub app: &'a App,
    pub tenant: &'a TenantId,
    pub authority: &'a Authority,
}

impl<'a> Ceiling<'a> {
    pub fn of(app: &'a App, actor: &'a Actor) -> Self {
        Self { app, tenant: &actor.tenant.id, authority: &actor.authority }
    }

    fn select(self, start: &'static str) -> Statement {
        sql(start).bind(self.tenant).bind(self.authority.member_id)
    }

    /// With what `assigned_roles!` gave.
    pub(in crate::service) fn with(self, assigned: Option<&str>, is_on_resource: bool) -> Authority {
        self.authority.with_assigned(self.app.catalogue.assigned_set(assigned.unwrap_or_default()), is_on_resource)
    }

    /// Their authority on a resource, or without one everywhere.
    pub(in crate::service) async fn on(self, conn: &mut Conn, resource: Option<&ResourceKey>) -> Result<Authority> {
        let Some(resource) = resource.filter(|_| self.authority.has_assignments) else {
            return Ok(self.authority.clone());
        };
        let query = self.select(concat!("SELECT ", assigned_roles!("$1", "$2", "$3"))).bind(resource);
        Ok(self.with(query.one::<Option<String>>(conn).await?.as_deref(), true))
    }

    /// What it takes to give or end an assignment.
    pub(in crate::service) async fn check_assigning(
        self,
        conn: &mut Conn,
        role: &Role,
        resource: Option<&ResourceKey>,
    ) -> Result<()> {
        if self.authority.check(Act::Assign(role)).is_err() {
            self.on(conn, resource).await?.check(Act::Assign(role))?;
        }
        Ok(())
    }

    /// Whose assignments `a`, of those that `narrow` picks, hold something that they lack in that place.
    pub(in crate::service) async fn exceeded_by(
        self,
        conn: &mut Conn,
        narrow: impl FnOnce(Statement) -> Statement,
    ) -> Result<HashSet<Assignee>> {
        if !self.authority.has_assignments {
            return Ok(HashSet::new());
        }
        let book = super::book(self.app, conn, self.tenant).await?;
        let doubtful = self.authority.above_if_assigned(&book);
        if doubtful.is_empty() {
            return Ok(HashSet::new());
        }
        let query = self.select(concat!(
            "SELECT DISTINCT a.group_id, a.member_id, a.role_id, a.resource <> '', ",
            assigned_roles!("$1", "$2", "a.resource"),
            " FROM role_assignments a WHERE a.ended_at = 0 AND a.role_id IN "
        ));
        let rows: Vec<(GroupId, MemberId, RoleId, bool, Option<String>)> =
            narrow(query.push_list(doubtful)).all(conn).await?;
        let above = rows.into_iter().filter_map(|(group, member, role, is_on_resource, assigned)| {
            let held = self.with(assigned.as_deref(), is_on_resource).permissions;
            let assignee = if member.0 == 0 { Assignee::Group(group) } else { Assignee::Member(member) };
            (!held.covers(book.get(role)?.permissions.carried(is_on_resource))).then_some(assignee)
        });
        Ok(above.collect())
    }

    pub(in crate::service) async fn groups_above(
        self,
        conn: &mut Conn,
        ids: &HashSet<GroupId>,
    ) -> Result<HashSet<Assignee>> {
        if ids.is_empty() {
            return Ok(HashSet::new());
        }
        self.exceeded_by(conn, |query| query.push(" AND a.member_id = 0 AND a.group_id IN ").push_list(ids)).await
    }

    /// What their assignments ask of whoever changes the members of these groups.
    pub(in crate::service) async fn check_groups(self, conn: &mut Conn, groups: &[GroupRef]) -> Result<()> {
        let above = self.groups_above(conn, &groups.iter().map(|group| group.id).collect()).await?;
        if above.is_empty() { Ok(()) } else { Err(Denial::GroupAbove.into()) }
    }

    pub(in crate::service) async fn check_offers(self, conn: &mut Conn, offers: &[ScopedRole]) -> Result<()> {
        for offer in offers {
            self.check_assigning(conn, &offer.role, offer.resource.as_ref()).await?;
        }
        Ok(())
    }

    /// What it takes to send an invitation or make a join link, and for either to go on working.
    pub(in crate::service) fn check_invitation<'f>(
        self,
        conn: &'f mut Conn,
        role: &'f Role,
        groups: &'f [GroupRef],
        offers: &'f [ScopedRole],
    ) -> BoxFuture<'f, Result<()>>
    where
        'a: 'f,
    {
        Box::pin(async move {
            self.authority.check_invitation(role, groups)?;
            self.check_groups(conn, groups).await?;
            self.check_offers(conn, offers).await
        })
    }

    /// A member is loaded as if they held their assignments everywhere. This lets off those whose assignments are all
    /// matched in their own places.
    pub(in crate::service) fn discount<'f>(
        self,
        conn: &'f mut Conn,
        members: &'f mut [Member],
    ) -> BoxFuture<'f, Result<()>>
    where
        'a: 'f,
    {
        Box::pin(async move {
            let doubtful: Vec<_> =
                members.iter_mut().filter(|member| !self.authority.covers_assigned(member)).collect();
            if doubtful.is_empty() {
                return Ok(());
            }
            let ids: Vec<_> = doubtful.iter().map(|member| member.id).collect();
            let groups = doubtful.iter().flat_map(|member| &member.groups).map(|group| group.id).collect();
            let own = |query: Statement| query.push(" AND a.group_id = 0 AND a.member_id IN ").push_list(ids);
            let above = &self.exceeded_by(conn, own).await? | &self.groups_above(conn, &groups).await?;
            for member in doubtful {
                let groups = member.groups.iter().map(|group| Assignee::Group(group.id));
                if !groups.chain([Assignee::Member(member.id)]).any(|assignee| above.contains(&assignee)) {
                    member.assigned = member.assigned.map(|held| held & self.authority.permissions);
                }
            }
            Ok(())
        })
    }
}
