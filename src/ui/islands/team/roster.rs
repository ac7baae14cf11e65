//! What the team table shows, and how it is loaded.

use serde::{Deserialize, Serialize};

use crate::{
    model::{
        MemberId, PermissionSet,
        invitation::Invitation,
        member::{Dependents, Member},
    },
    ui::{
        islands::invitations::Invited,
        prelude::*,
        state::{Ask, Refresh},
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Roster {
    pub viewer: Viewer,
    pub members: Vec<Member>,
    /// All members that match, on any page.
    pub total: usize,
    /// Those that the URL names and this page does not show.
    pub others: Vec<Member>,
    /// Those of both who hold, by an assignment, something that the viewer does not.
    above: Vec<MemberId>,
    /// The first resources by name, and the one that the URL names.
    pub resources: Vec<Choice>,
    /// For those who may invite.
    pub invited: Invited,
    /// Such as " · 18 of 20 seats", to follow the summary. Empty without a limit.
    pub seats: String,
    /// Of the member whose removal is being confirmed.
    pub dependents: Option<(MemberId, Dependents)>,
}

pub fn lists_invitations(place: &Place) -> bool {
    matches!(place.parameter("status"), Some("invited" | "pending" | "expired" | "failed"))
}

fn removal(place: &Place) -> Option<MemberId> {
    place.dialog_id().filter(|_| place.dialog() == "remove").map(MemberId)
}

impl Roster {
    /// What in a URL calls for other data.
    pub fn subject(place: &Place) -> String {
        format!("{} {:?}", place.here, removal(place))
    }

    pub fn member(&self, id: MemberId) -> Option<Member> {
        let mut member = self.members.iter().chain(&self.others).find(|member| member.id == id)?.clone();
        for role in member.roles_mut() {
            self.viewer.complete(role);
        }
        member.assigned = self.above.contains(&id).then_some(PermissionSet::ALL);
        Some(member)
    }

    pub fn ids(&self) -> Vec<i64> {
        self.members.iter().map(|member| member.id.0).collect()
    }

    pub fn invitations(&self) -> &[Invitation] {
        &self.invited.shown
    }

    /// How many rows there are to page through.
    pub fn length(&self, place: &Place) -> usize {
        if lists_invitations(place) { self.invited.total } else { self.total }
    }

    pub async fn fetch(Ask { tenant, query, seen }: Ask) -> Result<Refresh<Self>, Failure> {
        load_team(tenant, query, seen).await
    }
}

#[server(prefix = "/actions", endpoint = "load-team", protocol = Tab)]
async fn load_team(tenant: String, query: Option<String>, seen: Option<String>) -> Result<Refresh<Roster>, Failure> {
    let watcher = crate::ui::plumbing::action::Watcher::new(&tenant, query, seen).await?;
    let is_settled = |roster: &Roster| {
        roster.invitations().iter().all(|invitation| invitation.delivery != crate::model::invitation::Delivery::Queued)
    };
    watcher.answer(Roster::load(&watcher.app, &watcher.actor, &watcher.place), is_settled).await
}

#[cfg(feature = "ssr")]
mod load {
    use super::{
        super::row::manages_members, Choice, Error, Invited, Member, MemberId, Paging, Permission, Place, Result,
        Roster, Viewer, lists_invitations, removal,
    };
    use crate::{
        model::{Keyword, ResourceKey, error::UnlessRefused, paging::MAX_PER_PAGE},
        service::{
            Actor, App,
            invitations::list::InvitationFilter,
            members::list::{self, MemberFilter},
            members::{above_by_assignments, seats, viewer},
            resources,
            runtime::listing::Listing,
        },
    };

    /// The newest invitees head the first page. The filter `invited` has them all.
    const INVITEES_AHEAD: u32 = 5;

    /// A resource's own page links to the filter for it.
    async fn resource_choices(app: &App, actor: &Actor, place: &Place, viewer: &Viewer) -> Result<Vec<Choice>> {
        let (first, mut found) = (Listing { per_page: Some(100), ..Listing::default() }, Vec::new());
        for kind in &viewer.resource_types {
            found.extend(resources::list(app, actor, kind, &first).await?.items);
        }
        let named = place.parameter("resource").and_then(|key| ResourceKey::parse(&app.catalogue, key).ok());
        if let Some(key) = named.filter(|key| found.iter().all(|resource| resource.key != *key)) {
            found.extend(resources::get(app, actor, &key).await.unless_refused()?);
        }
        Ok(found.into_iter().map(|resource| (resource.key.to_string(), resource.name)).collect())
    }

    impl Roster {
        pub async fn load(app: &App, actor: &Actor, place: &Place) -> Result<Self> {
            actor.require(Permission::TeamView)?;
            let page = place.query::<Paging>()?.number();
            let (which, filter) = match place.parameter("status") {
                Some(status) if lists_invitations(place) => {
                    let which = InvitationFilter::parse(status).unwrap_or(InvitationFilter::All);
                    // As in the API, `pending` has those on hold too.
                    (
                        Some(which).filter(|which| *which != InvitationFilter::Pending),
                        Place::parse(&place.changed(&[("status", "")])).query()?,
                    )
                }
                _ => (Some(InvitationFilter::All), place.query()?),
            };
            let wanted = MemberFilter { page: Some(page), ..filter };
            let (members, total) = if lists_invitations(place) {
                (Vec::new(), 0)
            } else {
                let found = list::list(app, actor, &wanted).await?;
                (found.members, found.total.try_into().map_err(Error::internal)?)
            };
            let is_ahead = page == 1 && !place.has_any(&["status", "flag"]) && actor.holds(Permission::TeamInvite);
            // What needs attention is about members.
            let invited = if lists_invitations(place) && !place.has_any(&["flag"]) {
                Invited::load(app, actor, place, which, wanted).await?
            } else if is_ahead {
                let newest = MemberFilter { sort: None, per_page: Some(INVITEES_AHEAD), ..wanted };
                Invited::load(app, actor, place, which, newest).await?
            } else {
                Invited::default()
            };

            let named = place
                .dialog_id()
                .filter(|_| !matches!(place.dialog(), "cancel" | "invitation-role"))
                .into_iter()
                .chain(place.selection());
            let absent = named.map(MemberId).filter(|id| members.iter().all(|member| member.id != *id));
            let absent: Vec<_> = absent.take(MAX_PER_PAGE as usize + 1).collect();
            let others = if absent.is_empty() { Vec::new() } else { list::with_ids(app, actor, &absent).await? };
            let dependents = match removal(place) {
                Some(id) => crate::service::retirement::member::dependents(app, actor, id)
                    .await
                    .map(|found| (id, found))
                    .unless_refused()?,
                None => None,
            };

            let held = members.iter().chain(&others).flat_map(Member::roles);
            let shown = held.map(|role| role.id).chain(invited.roles()).collect();
            let viewer = viewer::of(app, actor, shown).await?;
            let holders =
                members.iter().chain(&others).filter(|member| member.assigned.is_some() && manages_members(&viewer));
            Ok(Self {
                above: above_by_assignments(app, actor, holders.cloned().collect()).await?,
                resources: resource_choices(app, actor, place, &viewer).await?,
                viewer,
                members,
                total,
                others,
                invited,
                seats: seats::seen_by(app, actor).await?.map(|seats| format!(" · {seats}")).unwrap_or_default(),
                dependents,
            })
        }
    }
}
