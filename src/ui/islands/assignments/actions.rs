//! The server functions that assign and remove roles.

#[cfg(feature = "ssr")]
use super::{finder, holdings::Subject};
use crate::{
    model::{AssignmentId, RoleId},
    ui::prelude::*,
};
#[cfg(feature = "ssr")]
use crate::{
    model::{assignment::RoleAssignment, paging::MAX_PER_PAGE},
    service::members::assigning::{self, NewAssignment},
};

#[cfg(feature = "ssr")]
fn result(changed: &[RoleAssignment], [for_one, for_many]: [&str; 2]) -> Outcome {
    Outcome::saying(match changed {
        [only] => format!("{} {for_one} {}.", isolated(only.assignee_name()), only.scoped().in_words()),
        _ => format!("{for_many} {}.", counted(changed.len(), "role")),
    })
}

#[cfg(feature = "ssr")]
fn ids(changed: &[RoleAssignment]) -> String {
    changed.iter().map(|held| held.id.to_string()).collect::<Vec<_>>().join(" ")
}

/// `words` stand in for whichever list is empty.
#[server(prefix = "/actions", endpoint = "assign-role", protocol = Tab)]
pub async fn assign_role(
    tenant: String,
    #[server(default)] assignees: Vec<String>,
    #[server(default)] resources: Vec<String>,
    words: Option<String>,
    role_id: RoleId,
    until: Option<String>,
    time_of_day: Option<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let resources = finder::chosen_resources(&app, &actor, resources, words.as_deref()).await?;
    let assignees = finder::chosen_people(&app, &actor, assignees, words.as_deref(), resources[0].as_deref()).await?;
    if assignees.len() * resources.len() > MAX_PER_PAGE as usize {
        return Err(Error::invalid("form", format!("Assign at most {MAX_PER_PAGE} roles at a time.")).into());
    }
    let (until, mut forms) = (moment("until", until.as_deref(), time_of_day.as_deref())?, Vec::new());
    for assignee in &assignees {
        let (member_id, group_id) = match Subject::from_field(&app, assignee) {
            Some(Subject::Member(id)) => (Some(id), None),
            Some(Subject::Group(id)) => (None, Some(id)),
            _ => return Err(Error::invalid("assignees", "Choose a member or a group.").into()),
        };
        forms.extend(resources.iter().cloned().map(|resource| NewAssignment {
            member_id,
            group_id,
            role_id,
            resource,
            until,
        }));
    }
    let (given, replaced): (Vec<_>, Vec<bool>) = assigning::assign(&app, &actor, &forms).await?.into_iter().unzip();
    let outcome = result(&given, ["is now", "Assigned"]);
    // Removing it would not bring back the one that it replaced.
    Ok(if replaced.contains(&true) { outcome } else { outcome.carrying("assigned", ids(&given)) })
}

#[server(prefix = "/actions", endpoint = "remove-assignments", protocol = Tab)]
pub async fn remove_assignments(tenant: String, #[server(default)] ids: Vec<AssignmentId>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let ended = assigning::end(&app, &actor, &ids).await?;
    Ok(result(&ended, ["is no longer", "Removed"]).carrying("removed", self::ids(&ended)))
}
