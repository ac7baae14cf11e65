//! One action on several members. Those that the rules refuse are skipped, and the rest go through together.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{grouping, manage as member};
use crate::{
    model::{
        Code, Error, GroupId, MemberId, Permission, Result, RoleId, error::UnlessRefused, member::MemberAction,
        paging::MAX_PER_PAGE, rules::Act,
    },
    service::{Actor, App, groups, members, roles, runtime::change::Change},
};

#[derive(Deserialize, ToSchema)]
pub struct MemberBatch {
    pub action: MemberAction,
    #[serde(default)]
    #[schema(min_items = 1, max_items = 200)]
    pub ids: Vec<MemberId>,
    /// In place of `ids`: everyone in a group of up to 2,000.
    pub group_id: Option<GroupId>,
    /// With `change_role`.
    pub role_id: Option<RoleId>,
    /// With `add_to_groups`.
    #[serde(default)]
    pub group_ids: Vec<GroupId>,
    /// The `role_state` that a page showed, by member. Whoever has another by now is skipped.
    #[serde(skip)]
    pub shown_roles: BTreeMap<String, String>,
}

#[derive(Default, Serialize, ToSchema)]
pub struct BatchResult {
    pub done: Vec<i64>,
    /// Those of `done` that already were as asked.
    pub unchanged: Vec<i64>,
    pub skipped: Vec<Skipped>,
}

#[derive(Serialize, ToSchema)]
pub struct Skipped {
    pub id: i64,
    /// The member's name or the invited address, if the id is known.
    pub name: Option<String>,
    #[schema(value_type = String, examples("owner_protected"))]
    pub code: Code,
    #[schema(examples("Cannot suspend the Owner"))]
    pub message: String,
}

impl BatchResult {
    pub(in crate::service) fn note(&mut self, id: i64, name: Option<String>, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => self.done.push(id),
            Err(fault) if fault.is_fault() => return Err(fault),
            Err(refusal) => self.skipped.push(Skipped { id, name, code: refusal.code(), message: refusal.to_string() }),
        }
        Ok(())
    }
}

pub fn distinct<T: Ord + Copy>(ids: &[T]) -> Result<Vec<T>> {
    let ids = Vec::from_iter(ids.iter().copied().collect::<BTreeSet<_>>());
    if (1..=MAX_PER_PAGE as usize).contains(&ids.len()) {
        Ok(ids)
    } else {
        Err(Error::invalid("ids", format!("Select from 1 to {MAX_PER_PAGE} rows.")))
    }
}

pub async fn on_members(app: &App, actor: &Actor, batch: &MemberBatch) -> Result<BatchResult> {
    let (mut change, actor) = Change::needing(app, actor, batch.action.permission()).await?;
    let ids = match batch.group_id {
        Some(_) if !batch.ids.is_empty() => {
            return Err(Error::invalid("ids", "Send either ids or group_id, not both."));
        }
        Some(group) => grouping::all_in(&mut change, &actor, group).await?,
        None => distinct(&batch.ids)?,
    };
    let role = match (batch.action, batch.role_id) {
        (MemberAction::ChangeRole, Some(id)) => Some(roles::to_assign(&mut change, id, "role_id").await?),
        (MemberAction::ChangeRole, None) => return Err(Error::invalid("role_id", "Choose a role.")),
        _ => None,
    };
    role.iter().try_for_each(|role| actor.check(Act::Grant(Permission::TeamAssignRole, role)))?;
    let groups = match batch.action {
        MemberAction::AddToGroups if batch.group_ids.is_empty() => {
            return Err(Error::invalid("group_ids", "Choose a group."));
        }
        MemberAction::AddToGroups => groups::to_give(&mut change, &actor, &batch.group_ids).await?,
        _ => Vec::new(),
    };
    let mut result = BatchResult::default();
    for id in ids {
        let Some(mut target) = members::expect_for(&mut change, &actor, id).await.unless_refused()? else {
            result.note(id.0, None, Err(Error::not_found("member")))?;
            continue;
        };
        let logged = change.state.log_length;
        let outcome = match (&role, batch.action) {
            _ if batch.shown_roles.get(&id.to_string()).is_some_and(|shown| *shown != target.role_state()) => {
                let message =
                    format!("Their role has just changed to {}. Check it, and try again.", target.role.title());
                Err(Error::conflict(Code::EditConflict, message))
            }
            (Some(role), _) => member::change_role_within(&mut change, &actor, &mut target, role.clone(), None).await,
            (_, MemberAction::AddToGroups) => grouping::add_as(&mut change, &actor, &mut target, &groups).await,
            (_, MemberAction::Suspend) => member::suspend_within(&mut change, &actor.authority, &mut target).await,
            (_, MemberAction::Reactivate) => member::reactivate_within(&mut change, &actor, &mut target).await,
            _ => member::remove_within(&mut change, &actor.authority, &target).await,
        };
        result.unchanged.extend((outcome.is_ok() && change.state.log_length == logged).then_some(id.0));
        result.note(id.0, Some(target.user.name), outcome)?;
    }
    change.commit().await?;
    Ok(result)
}
