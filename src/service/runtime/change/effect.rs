//! What a change did to whose access. The features above react to it, so that nothing below has to call them.

use futures_util::future::BoxFuture;

use super::Change;
use crate::{
    db::Statement,
    model::{
        Email, JoinLinkId, MemberId, ResourceKey, Result, RoleId, Timestamp, UserId, activity::Action, detail::Cause,
        member::Member,
    },
};

#[derive(Clone)]
pub enum Effect {
    Joined {
        member: Member,
        join_link: Option<JoinLinkId>,
    },
    /// Their role, status, dates or groups.
    Changed(Member),
    /// Their name or address.
    Renamed(Member),
    /// The row is still there.
    Leaving {
        member: Member,
        is_by_choice: bool,
    },
    /// How one member, or everyone, can prove who they are.
    SignInChanged(Option<MemberId>),
    /// What the tenant asks of every session.
    RulesChanged,
    /// Someone else may have had the account's password.
    Distrusted {
        member: MemberId,
        user: UserId,
        reach: Distrust,
    },
    OwnerChanged {
        former: Member,
        adopts_scim_tokens: bool,
    },
    /// The account that had a membership meant for this address has moved away, or is gone.
    AddressFreed(Email),
    ResourceDeleted(ResourceKey),
    /// A member's own role on a resource, without an end.
    Assigned {
        member: MemberId,
        role: RoleId,
        resource: ResourceKey,
    },
    /// The tenant is about to be deleted.
    Closing,
}

/// Each also withdraws the account's offers of ownership.
#[derive(Clone, Copy)]
pub enum Distrust {
    Offers,
    /// Puts on hold the API keys and SCIM tokens that were made or confirmed after this.
    KeysSince(Timestamp),
    /// Revokes every API key, and puts every SCIM token on hold.
    Keys,
    /// Like `Keys`, and all else that acts in the member's name. With the cause that a withdrawn request is logged with.
    Everything(Cause),
}

type Reaction<'f> = BoxFuture<'f, Result<()>>;
type Consequence = for<'f> fn(&'f mut Change<'_>, &'f [Effect]) -> Reaction<'f>;

/// What the layers above do within every change.
pub struct Reactions {
    /// Runs once the tenant is locked, if one of its dates has passed.
    pub deadlines: for<'f> fn(&'f mut Change<'_>) -> Reaction<'f>,
    /// Each sees every effect, before the commit.
    pub consequences: &'static [Consequence],
}

impl Effect {
    /// Those that an entry in the log implies.
    pub(super) fn of(action: Action, member: Option<MemberId>) -> Option<Self> {
        match action {
            Action::TenantUpdated | Action::TenantSuspended => Some(Self::RulesChanged),
            Action::DomainVerified | Action::SsoUpdated | Action::SsoRemoved => Some(Self::SignInChanged(None)),
            Action::SsoLinked | Action::SsoUnlinked => member.map(|id| Self::SignInChanged(Some(id))),
            _ => None,
        }
    }

    /// The one member that it is about, or nobody for what is about everyone.
    fn member(&self) -> Option<MemberId> {
        match self {
            Self::Joined { member, .. }
            | Self::Changed(member)
            | Self::Renamed(member)
            | Self::Leaving { member, .. }
            | Self::OwnerChanged { former: member, .. } => Some(member.id),
            Self::Distrusted { member, .. } | Self::Assigned { member, .. } => Some(*member),
            Self::SignInChanged(member) => *member,
            Self::RulesChanged | Self::AddressFreed(_) | Self::ResourceDeleted(_) | Self::Closing => None,
        }
    }
}

/// Some of a tenant's members, few enough for one statement, or all of them.
pub struct Touched(Option<Vec<MemberId>>);

impl Touched {
    pub fn by(effects: &[Effect], is_meant: impl Fn(&Effect) -> bool) -> Vec<Self> {
        let members: Option<Vec<_>> = effects.iter().filter(|effect| is_meant(effect)).map(Effect::member).collect();
        members.map_or_else(|| vec![Self(None)], |ids| ids.chunks(500).map(|ids| Self(Some(ids.to_vec()))).collect())
    }

    pub fn is_everyone(&self) -> bool {
        self.0.is_none()
    }

    /// Appends the condition that `column` is the id of one of them.
    pub fn narrow(&self, query: Statement, column: &'static str) -> Statement {
        match &self.0 {
            Some(ids) => query.push(" AND ").push(column).push(" IN ").push_list(ids),
            None => query,
        }
    }
}
