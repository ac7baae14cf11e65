//! Roles that a member holds besides their own: on one resource or everywhere, by themselves or through a group.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    AssignmentId, GroupId, GroupRef, MemberId, PermissionSet, Person, Resource, ResourceKey, Role, RoleId, Timestamp,
    UserRef, text::isolated,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Assignee {
    Member(MemberId),
    Group(GroupId),
}

/// A role, and where it is held.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct ScopedRole {
    pub role: Arc<Role>,
    /// Null is everywhere.
    pub resource: Option<ResourceKey>,
    #[schema(examples("Berlin"))]
    pub resource_name: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct RoleAssignment {
    pub id: AssignmentId,
    /// Null for a group's, as is `user`.
    pub member_id: Option<MemberId>,
    pub user: Option<Person>,
    /// Null for a member's own, as is `group`.
    pub group_id: Option<GroupId>,
    pub group: Option<GroupRef>,
    pub role: Arc<Role>,
    /// Null is everywhere.
    pub resource: Option<ResourceKey>,
    #[schema(examples("Berlin"))]
    pub resource_name: Option<String>,
    /// When it ends by itself.
    pub until: Option<Timestamp>,
    pub assigned_by: Option<UserRef>,
    pub created_at: Timestamp,
}

/// An assignment that an invitation or a join link is to bring.
#[derive(Clone, Debug, Deserialize, ToSchema)]
pub struct NewOffer {
    pub role_id: RoleId,
    /// Left out, it is everywhere.
    #[schema(examples("store:berlin"))]
    pub resource: Option<String>,
}

/// Such as `in Berlin`.
pub fn place(resource_name: Option<&str>) -> String {
    resource_name.map_or_else(|| "everywhere".to_owned(), |name| format!("in {}", isolated(name)))
}

/// Such as `Store manager in Berlin`.
pub fn in_words(role_title: &str, resource_name: Option<&str>) -> String {
    format!("{} {}", isolated(role_title), place(resource_name))
}

/// For a spreadsheet, such as `store_manager on store:berlin until 2030-01-01T12:00:00Z`.
#[cfg(feature = "ssr")]
pub fn in_cell(role: &str, resource: Option<&ResourceKey>, until: Option<Timestamp>) -> String {
    let place = resource.map_or_else(|| "everywhere".to_owned(), |resource| format!("on {resource}"));
    format!("{role} {place}{}", until.map(|until| format!(" until {until}")).unwrap_or_default())
}

impl Assignee {
    /// Of their page, under the organization's own.
    pub fn path(self) -> String {
        match self {
            Self::Member(id) => format!("/team/{id}"),
            Self::Group(id) => format!("/groups/{id}"),
        }
    }
}

impl ScopedRole {
    pub fn new(role: Arc<Role>, resource: Option<Resource>) -> Self {
        let (resource, resource_name) = resource.map(|resource| (resource.key, resource.name)).unzip();
        Self { role, resource, resource_name }
    }

    pub fn in_words(&self) -> String {
        in_words(&self.role.title(), self.resource_name.as_deref())
    }

    pub fn permissions(&self) -> PermissionSet {
        self.role.permissions.carried(self.resource.is_some())
    }
}

impl RoleAssignment {
    pub fn assignee(&self) -> Assignee {
        self.member_id.map_or(Assignee::Group(self.group_id.unwrap_or(GroupId(0))), Assignee::Member)
    }

    pub fn assignee_name(&self) -> &str {
        self.user
            .as_ref()
            .map(|user| &user.name)
            .or(self.group.as_ref().map(|group| &group.name))
            .map_or("", |name| name)
    }

    pub fn scoped(&self) -> ScopedRole {
        ScopedRole {
            role: self.role.clone(),
            resource: self.resource.clone(),
            resource_name: self.resource_name.clone(),
        }
    }
}
