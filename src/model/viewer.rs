//! What one member's browser is told of roles and groups, so that it can apply [`Authority::check`] itself.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{
    Catalogue, GroupRef, Permission, PermissionSet, Role, RoleBook, RoleId,
    catalogue::Term,
    resource::ResourceType,
    rules::{Act, Authority, Denial},
};

/// The permissions through which a role is handed out.
const GRANTING: [Permission; 4] =
    [Permission::TeamInvite, Permission::TeamAssignRole, Permission::ApiKeysManage, Permission::RolesManage];

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Viewer {
    pub authority: Authority,
    /// Without `roles.view`, a role's permissions say only whether it is above the ceiling.
    #[serde(serialize_with = "with_permissions", deserialize_with = "from_permissions")]
    pub roles: RoleBook,
    /// Empty for someone who has no picker or editor to explain them in.
    pub terms: Vec<Term>,
    /// Empty for someone who may neither see nor choose them.
    pub groups: Vec<GroupRef>,
    pub has_verified_address: bool,
    /// What a picker starts on for someone new.
    pub default_role: RoleId,
    /// Empty in a tenant without resources.
    pub resource_types: Vec<ResourceType>,
}

impl Viewer {
    /// `met` are the roles that the member can see on people and invitations.
    pub fn new(authority: Authority, mut roles: RoleBook, met: &[RoleId], catalogue: &Catalogue) -> Self {
        let own = authority.permissions;
        let new = |authority, roles, terms| Self {
            authority,
            roles,
            terms,
            groups: Vec::new(),
            has_verified_address: false,
            default_role: catalogue.default_role,
            resource_types: Vec::new(),
        };
        let grants = GRANTING.into_iter().any(|permission| own.has(permission));
        if own.has(Permission::RolesView) {
            let terms = if grants { catalogue.terms(PermissionSet::ALL) } else { Vec::new() };
            return new(authority, roles, terms);
        }
        let lacked: PermissionSet = (0..PermissionSet::CAPACITY).filter(|at| !own.contains(*at)).take(1).collect();
        roles.0.retain(|role| role.id.is_system() || met.contains(&role.id) || grants && own.covers(role.permissions));
        for role in &mut roles.0 {
            let permissions = if own.covers(role.permissions) { PermissionSet::default() } else { lacked };
            Arc::make_mut(role).permissions = permissions;
        }
        new(authority, roles, Vec::new())
    }

    pub fn holds(&self, permission: Permission) -> bool {
        self.authority.permissions.has(permission)
    }

    /// Why the member may not do this, if they may not.
    pub fn denial(&self, act: Act<'_>) -> Option<String> {
        self.authority.check(act).err().map(Denial::in_words)
    }

    /// A role in a member or an invitation travels without its permissions. This gives them back.
    pub fn complete(&self, role: &mut Arc<Role>) {
        if let Some(known) = self.roles.get(role.id) {
            role.clone_from(known);
        }
    }
}

fn with_permissions<S: Serializer>(roles: &RoleBook, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(roles.0.iter().map(|role| (role, role.permissions)))
}

fn from_permissions<'de, D: Deserializer<'de>>(deserializer: D) -> Result<RoleBook, D::Error> {
    let roles = Vec::<(Role, PermissionSet)>::deserialize(deserializer)?;
    Ok(RoleBook(roles.into_iter().map(|(role, permissions)| Arc::new(Role { permissions, ..role })).collect()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::MemberId;

    fn sets() -> impl Strategy<Value = PermissionSet> {
        prop::collection::vec(0..12_usize, 0..8).prop_map(PermissionSet::from_iter)
    }

    proptest! {
        #![proptest_config(crate::model::seeded_cases())]

        #[test]
        fn the_browser_finds_the_same_ceiling_and_learns_no_more(own in sets(), held in sets()) {
            let authority = Authority::of(MemberId(1), own);
            let role = Role { id: RoleId(6), name: "Desk".into(), title: None, description: String::new(), permissions: held };
            let book = RoleBook(vec![Arc::new(role.clone())]);
            let sent = Viewer::new(authority.clone(), book, &[role.id], &Catalogue::parse("").unwrap());
            let received: Viewer = serde_json::from_str(&serde_json::to_string(&sent).unwrap()).unwrap();
            let known = &received.roles.0[0];
            let grant = |role| Act::Grant(Permission::TeamInvite, role);
            prop_assert_eq!(received.authority.check(grant(known)), authority.check(grant(&role)));
            if own.has(Permission::RolesView) {
                prop_assert_eq!(known.permissions, held);
            } else {
                prop_assert!(known.permissions.len() <= 1 && received.terms.is_empty());
            }
        }
    }
}
