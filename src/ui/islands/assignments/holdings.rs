//! What the table of assignments shows, and how it is loaded.

use serde::{Deserialize, Serialize};

use crate::{
    model::{
        GroupId, MemberId, ResourceKey,
        assignment::{Assignee, RoleAssignment},
    },
    ui::{
        prelude::*,
        state::{Ask, Refresh},
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub enum Subject {
    Member(MemberId),
    Group(GroupId),
    Resource(ResourceKey),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Holdings {
    pub subject: Subject,
    pub name: String,
    pub lines: Vec<Line>,
    pub next_cursor: Option<String>,
    /// Whether it is a resource, whose other people are hidden.
    pub is_only_own: bool,
    /// For someone who may assign roles here. Its authority is the most that they have in any place that could be meant,
    /// and its roles hold what an assignment carries.
    pub viewer: Option<Viewer>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Line {
    pub held: RoleAssignment,
    /// In words, for someone who may know them.
    pub permissions: Option<Vec<String>>,
    pub may_end: bool,
    /// Whether it is a group's, on a member's page.
    pub is_inherited: bool,
    pub link: Option<String>,
}

impl From<Assignee> for Subject {
    fn from(assignee: Assignee) -> Self {
        match assignee {
            Assignee::Member(id) => Self::Member(id),
            Assignee::Group(id) => Self::Group(id),
        }
    }
}

impl Subject {
    /// As a form has it.
    pub fn to_field(&self) -> String {
        match self {
            Self::Member(id) => format!("member {id}"),
            Self::Group(id) => format!("group {id}"),
            Self::Resource(key) => format!("resource {key}"),
        }
    }

    pub async fn fetch(self, Ask { tenant, query, seen }: Ask) -> Result<Refresh<Holdings>, Failure> {
        load_assignments(tenant, self.to_field(), query, seen).await
    }
}

#[server(prefix = "/actions", endpoint = "load-assignments", protocol = Tab)]
async fn load_assignments(
    tenant: String,
    subject: String,
    query: Option<String>,
    seen: Option<String>,
) -> Result<Refresh<Holdings>, Failure> {
    let watcher = crate::ui::plumbing::action::Watcher::new(&tenant, query, seen).await?;
    let subject = Subject::from_field(&watcher.app, &subject)
        .ok_or_else(|| Error::invalid("subject", "Name a member, a group or a resource."))?;
    watcher.answer(Holdings::load(&watcher.app, &watcher.actor, &watcher.place, subject), |_| true).await
}

#[cfg(feature = "ssr")]
mod load {
    use super::{
        Act, Arc, GroupId, Holdings, Line, MemberId, Permission, Place, ResourceKey, Result, RoleAssignment, Subject,
        Viewer,
    };
    use crate::{
        model::{RoleId, rules::Authority},
        service::{
            Actor, App, groups,
            members::{
                self, access,
                assigning::{self, AssignmentFilter},
            },
            resources, roles,
            runtime::listing::{Listed, Listing},
        },
    };

    impl Subject {
        pub fn from_field(app: &App, text: &str) -> Option<Self> {
            match text.split_once(' ')? {
                ("member", id) => id.parse().ok().map(|id| Self::Member(MemberId(id))),
                ("group", id) => id.parse().ok().map(|id| Self::Group(GroupId(id))),
                ("resource", key) => ResourceKey::parse(&app.catalogue, key).ok().map(Self::Resource),
                _ => None,
            }
        }
    }

    impl Holdings {
        pub async fn load(app: &App, actor: &Actor, place: &Place, subject: Subject) -> Result<Self> {
            let cursor = place.parameter("cursor").map(str::to_owned);
            let (listing, filter) = (
                Listing { cursor: cursor.clone(), ..Listing::default() },
                AssignmentFilter { cursor, ..AssignmentFilter::default() },
            );
            let own = members::get(app, actor, actor.member_id()).await?;
            let mut most = actor.authority.with_assigned(own.assigned.unwrap_or_default(), true);
            let mut is_only_own = false;
            let (name, is_own, Listed { items, next_cursor }) = match &subject {
                Subject::Member(id) => {
                    let member = members::get(app, actor, *id).await?;
                    let found = access::assigned(app, actor, &member, None, &listing).await?;
                    (member.user.name, *id == own.id, found)
                }
                Subject::Group(id) => {
                    let found =
                        assigning::list(app, actor, &AssignmentFilter { group_id: Some(*id), ..filter }).await?;
                    (groups::get(app, actor, *id).await?.name, own.groups.iter().any(|group| group.id == *id), found)
                }
                Subject::Resource(key) => {
                    most = resources::authority_on(app, actor, Some(key)).await?;
                    is_only_own =
                        !actor.holds(Permission::TeamView) && !most.permissions.has(Permission::TeamAssignRole);
                    let found = if is_only_own {
                        access::assigned(app, actor, &own, Some(key), &listing).await?
                    } else {
                        assigning::list(app, actor, &AssignmentFilter { resource: Some(key.to_string()), ..filter })
                            .await?
                    };
                    (resources::get(app, actor, key).await?.name, false, found)
                }
            };
            let mut lines = Vec::new();
            for held in items {
                // They could not give it back to themselves.
                let is_held = !own.is_owner()
                    && (held.member_id == Some(own.id)
                        || own.groups.iter().any(|group| Some(group.id) == held.group_id));
                let line = line(app, actor, &subject, &most, held).await?;
                lines.push(Line { may_end: line.may_end && !is_held, ..line });
            }
            let may_assign = most.permissions.has(Permission::TeamAssignRole) && (!is_own || own.is_owner());
            let viewer = if may_assign { Some(viewer(app, actor, most).await?) } else { None };
            Ok(Self { subject, name, lines, next_cursor, is_only_own, viewer })
        }
    }

    async fn line(app: &App, actor: &Actor, subject: &Subject, most: &Authority, held: RoleAssignment) -> Result<Line> {
        let (act, is_inherited) =
            (Act::Assign(&held.role), matches!(subject, Subject::Member(_)) && held.group.is_some());
        let may_end = !is_inherited
            && most.check(act).is_ok()
            && (actor.check(act).is_ok()
                || resources::authority_on(app, actor, held.resource.as_ref()).await?.check(act).is_ok());
        let is_own = matches!(subject, Subject::Member(id) if *id == actor.member_id())
            || held.member_id == Some(actor.member_id());
        let described =
            app.catalogue.describe(held.scoped().permissions()).map(|permission| permission.description.clone());
        let link = if matches!(subject, Subject::Resource(_)) {
            actor.holds(Permission::TeamView).then(|| held.assignee().path())
        } else {
            held.resource.as_ref().filter(|key| app.catalogue.resource_type(key.kind()).is_ok()).map(ResourceKey::path)
        };
        let permissions = (is_own || actor.holds(Permission::RolesView)).then(|| described.collect());
        Ok(Line { held, permissions, may_end, is_inherited, link })
    }

    async fn viewer(app: &App, actor: &Actor, most: Authority) -> Result<Viewer> {
        let mut book = roles::choices(app, actor).await?;
        for role in book.0.iter_mut().filter(|role| role.id != RoleId::OWNER) {
            Arc::make_mut(role).permissions = role.permissions.carried(false);
        }
        let viewer = Viewer::new(most, book, &[], &app.catalogue);
        Ok(Viewer { terms: Vec::new(), resource_types: resources::types_in_use(app, actor).await?, ..viewer })
    }
}
