//! The permissions that exist, the system roles that hold them, and the types of resource.

#[cfg(feature = "ssr")]
mod file;
#[cfg(feature = "ssr")]
mod roles;

use std::{collections::HashMap, sync::Arc};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{PermissionSet, Role, RoleId, resource::ResourceType, text::quoted};

/// The product's permissions when the operator names no file.
pub const COMMERCE: &str = include_str!("commerce.toml");

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct PermissionInfo {
    pub id: i64,
    #[schema(examples("dashboard.view"))]
    pub name: String,
    #[schema(examples("View main dashboard"))]
    pub description: String,
    pub is_sensitive: bool,
    #[serde(skip)]
    pub position: usize,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct PermissionGroup {
    pub id: i64,
    #[schema(examples("dashboard"))]
    pub slug: String,
    #[schema(examples("Dashboard"))]
    pub name: String,
    #[schema(examples("layout-dashboard"))]
    pub icon: String,
    pub permissions: Vec<PermissionInfo>,
}

/// A permission as a page explains it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Term {
    pub position: usize,
    pub group: String,
    pub name: String,
    pub description: String,
    pub is_sensitive: bool,
}

#[derive(Clone, Debug)]
pub struct Catalogue {
    /// Ids are 0 until the database has assigned them.
    pub groups: Vec<PermissionGroup>,
    pub system_roles: Vec<Arc<Role>>,
    /// What someone new gets where nobody has chosen a role.
    pub default_role: RoleId,
    /// Each former system role, with the one to which its holders move.
    pub replacements: HashMap<RoleId, RoleId>,
    pub resource_types: Vec<ResourceType>,
    pub sensitive: PermissionSet,
    positions: HashMap<String, usize>,
}

impl Catalogue {
    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn system_role(&self, id: RoleId) -> Option<&Arc<Role>> {
        self.system_roles.iter().find(|role| role.id == id)
    }

    pub fn default_role(&self) -> Arc<Role> {
        self.system_role(self.default_role).expect("parsing has checked it").clone()
    }

    /// All but those that are there only while their holders move.
    pub fn listed_roles(&self) -> impl Iterator<Item = &Arc<Role>> {
        self.system_roles.iter().filter(|role| !self.replacements.contains_key(&role.id))
    }

    /// Whether the product has roles or resources of its own, so that pages offer to assign roles.
    pub fn invites_assignments(&self) -> bool {
        !self.resource_types.is_empty() || self.system_roles.iter().any(|role| role.title.is_some())
    }

    pub fn resource_type(&self, name: &str) -> Result<&ResourceType, String> {
        let found = self.resource_types.iter().find(|kind| kind.name == name);
        found.ok_or_else(|| format!("There is no resource type {}. The catalogue lists them.", quoted(name)))
    }

    pub fn permissions(&self) -> impl Iterator<Item = &PermissionInfo> {
        self.groups.iter().flat_map(|group| &group.permissions)
    }

    pub fn describe(&self, set: PermissionSet) -> impl Iterator<Item = &PermissionInfo> {
        self.permissions().filter(move |permission| set.contains(permission.position))
    }

    /// In the order of their groups.
    pub fn terms(&self, set: PermissionSet) -> Vec<Term> {
        let grouped = self.groups.iter().flat_map(|group| group.permissions.iter().map(move |one| (group, one)));
        grouped
            .filter(|(_, permission)| set.contains(permission.position))
            .map(|(group, permission)| Term {
                position: permission.position,
                group: group.name.clone(),
                name: permission.name.clone(),
                description: permission.description.clone(),
                is_sensitive: permission.is_sensitive,
            })
            .collect()
    }

    pub fn names(&self, set: PermissionSet) -> Vec<String> {
        self.describe(set).map(|permission| permission.name.clone()).collect()
    }

    /// Reads a role's stored grants. Names that the catalogue has lost grant nothing, until they return.
    pub fn stored_set(&self, names: &str) -> PermissionSet {
        names.split(' ').filter_map(|name| self.position(name)).collect()
    }

    /// Like [`Self::stored_set`], where `#` and an id stand for all that a system role holds.
    pub fn assigned_set(&self, words: &str) -> PermissionSet {
        let roles = words.split(' ').filter_map(|word| self.system_role(RoleId(word.strip_prefix('#')?.parse().ok()?)));
        roles.fold(self.stored_set(words), |all, role| all | role.permissions)
    }

    /// Reads names from a request, or says which one is unknown.
    pub fn requested_set(&self, names: &[String]) -> Result<PermissionSet, String> {
        names
            .iter()
            .map(|name| self.position(name).ok_or_else(|| format!("There is no permission {}.", quoted(name))))
            .collect()
    }

    /// The groups that hold any of `set`, each with only those permissions.
    pub fn groups_within(&self, set: PermissionSet) -> Vec<PermissionGroup> {
        let mut groups = self.groups.clone();
        groups.retain_mut(|group| {
            group.permissions.retain(|permission| set.contains(permission.position));
            !group.permissions.is_empty()
        });
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Keyword, Permission};

    #[test]
    fn own_permissions_stand_at_the_positions_of_their_variants() {
        let catalogue = Catalogue::parse("").unwrap();
        assert_eq!(catalogue.permissions().count(), Permission::ALL.len());
        for permission in Permission::ALL {
            assert_eq!(catalogue.position(permission.as_str()), Some(*permission as usize));
        }
    }

    #[test]
    fn the_default_grants_nest() {
        let catalogue = Catalogue::parse(COMMERCE).unwrap();
        let [owner, admin, manager, agent, viewer] =
            std::array::from_fn(|index| catalogue.system_roles[index].permissions);
        assert_eq!((owner.len(), admin.len(), manager.len()), (70, 66, 39));
        assert!(catalogue.names(owner - admin).iter().all(|name| name.starts_with("billing.")));
        assert!(admin.covers(manager) && manager.covers(agent) && manager.covers(viewer));
        assert!(
            catalogue.describe(viewer).all(|held| held.name.rsplit('.').next() == Some("view") && !held.is_sensitive)
        );
    }
}
