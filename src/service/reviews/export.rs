use futures_util::{StreamExt, TryStreamExt, stream};

use crate::{
    model::{
        Code, Error, Keyword, Result, ReviewId, Timestamp, UserRef, assignment,
        csv_export::{self, optional},
        review::{ReviewItem, ReviewedAssignment},
    },
    service::{Actor, App, Download, runtime::exchange::CSV},
};

const HEADER: [&str; 25] = [
    "member_id",
    "name",
    "email",
    "role",
    "status",
    "sensitive_permissions",
    "last_active_at",
    "two_factor_enabled",
    "api_keys",
    "suggestion",
    "reasons",
    "decision",
    "new_role",
    "exempt",
    "note",
    "decided_by",
    "decided_at",
    "completed_by",
    "completed_at",
    "fallback_role",
    "role_until",
    "groups",
    "next_role",
    "next_role_until",
    "role_assignments",
];

/// The record of a completed review.
pub async fn csv(app: &App, actor: &Actor, id: ReviewId) -> Result<Download> {
    let review = super::summary(app, actor, id).await?;
    let Some((completed_by, completed_at)) = review.completed_by.clone().zip(review.completed_at) else {
        return Err(Error::conflict(
            Code::ReviewOpen,
            "This review is still open. Complete it, then export its record.",
        ));
    };
    let rows = review.batches(app, actor).map_ok(move |batch| {
        let mut out = String::new();
        for item in batch {
            csv_export::push_row(&mut out, cells(item, &completed_by, completed_at));
        }
        out
    });
    Ok(Download {
        file_name: format!("{}-review-{id}.csv", actor.tenant.id),
        content_type: CSV,
        chunks: stream::iter([Ok(csv_export::start(&HEADER))]).chain(rows).boxed(),
    })
}

fn in_cell(held: &ReviewedAssignment) -> String {
    let through = held.group.as_ref().map(|group| format!(" through {group}")).unwrap_or_default();
    assignment::in_cell(&held.role.name, held.resource.as_ref(), held.until)
        + &through
        + if held.ends { " (ended)" } else { "" }
}

fn cells(item: ReviewItem, completed_by: &UserRef, completed_at: Timestamp) -> [String; HEADER.len()] {
    [
        item.member_id.to_string(),
        item.user.name,
        item.user.email.to_string(),
        item.role.name,
        item.status.as_str().into(),
        item.sensitive_permissions.join(" "),
        optional(item.last_active_at),
        item.two_factor_enabled.to_string(),
        item.api_keys.join("; "),
        item.suggestion.as_str().into(),
        item.reasons.join("; "),
        item.decision.map_or("exempt", Keyword::as_str).into(),
        optional(item.new_role.map(|role| role.name)),
        optional(item.exempt.map(Keyword::as_str)),
        optional(item.note),
        optional(item.decided_by.map(|reviewer| reviewer.name)),
        optional(item.decided_at),
        completed_by.name.clone(),
        completed_at.to_string(),
        optional(item.fallback_role.map(|role| role.name)),
        optional(item.role_until),
        item.groups.join("; "),
        optional(item.next_role.as_ref().map(|next| &next.role.name)),
        optional(item.next_role.map(|next| next.until)),
        item.role_assignments
            .iter()
            .map(in_cell)
            .chain(item.has_more_role_assignments.then(|| "and more".into()))
            .collect::<Vec<_>>()
            .join("; "),
    ]
}
