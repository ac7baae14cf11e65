use std::ops::{BitAnd, BitOr, Sub};

super::keyword! {
    /// The permissions that Muster itself enforces. They are in every catalogue.
    Permission {
        DashboardView = "dashboard.view",
        TeamView = "team.view",
        TeamInvite = "team.invite",
        TeamAssignRole = "team.assign_role",
        TeamSuspend = "team.suspend",
        TeamRemove = "team.remove",
        TeamReview = "team.review",
        RolesView = "roles.view",
        RolesManage = "roles.manage",
        ActivityView = "activity.view",
        ActivityExport = "activity.export",
        SettingsManage = "settings.manage",
        ApiKeysManage = "api_keys.manage",
        WebhooksManage = "webhooks.manage",
    }
}

impl Permission {
    /// Completes "It lets you …".
    pub fn in_words(self) -> &'static str {
        match self {
            Self::DashboardView => "view the overview",
            Self::TeamView => "view members",
            Self::TeamInvite => "invite people",
            Self::TeamAssignRole => "change members’ roles and groups",
            Self::TeamSuspend => "suspend or reactivate members",
            Self::TeamRemove => "remove members",
            Self::TeamReview => "run access reviews",
            Self::RolesView => "view roles",
            Self::RolesManage => "manage roles and groups",
            Self::ActivityView => "view activity",
            Self::ActivityExport => "export activity",
            Self::SettingsManage => "change these settings",
            Self::ApiKeysManage => "manage API keys",
            Self::WebhooksManage => "manage webhooks",
        }
    }
}

const WORDS: usize = 8;

/// Permissions, as bits by their position in the catalogue. Muster's own come first, in the order above.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct PermissionSet([u64; WORDS]);

impl PermissionSet {
    pub const CAPACITY: usize = WORDS * 64;

    pub const ALL: Self = Self([u64::MAX; WORDS]);

    /// What an assignment of a role with these permissions gives: the product's, and on a resource the right to assign
    /// roles there.
    #[must_use]
    pub fn carried(mut self, is_on_resource: bool) -> Self {
        let own = (1 << <Permission as super::Keyword>::ALL.len()) - 1;
        self.0[0] &= !own | u64::from(is_on_resource) << Permission::TeamAssignRole as usize;
        self
    }

    pub fn insert(&mut self, position: usize) {
        self.0[position / 64] |= 1 << (position % 64);
    }

    pub fn contains(self, position: usize) -> bool {
        self.0[position / 64] & (1 << (position % 64)) != 0
    }

    pub fn has(self, permission: Permission) -> bool {
        self.contains(permission as usize)
    }

    pub fn covers(self, other: Self) -> bool {
        (other - self).is_empty()
    }

    /// With what was added and removed between `before` and `after`.
    #[must_use]
    pub fn with_changes(self, before: Self, after: Self) -> Self {
        (self - (before - after)) | (after - before)
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    pub fn len(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }
}

impl FromIterator<usize> for PermissionSet {
    fn from_iter<I: IntoIterator<Item = usize>>(positions: I) -> Self {
        let mut set = Self::default();
        for position in positions {
            set.insert(position);
        }
        set
    }
}

impl BitAnd for PermissionSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for PermissionSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl Sub for PermissionSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }
}
