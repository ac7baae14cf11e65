//! Recording decisions, and completing a review by applying them.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    Review, begin,
    items::{self, Line},
};
use crate::{
    db::sql,
    mail::letters,
    model::{
        Error, Keyword, MemberId, Permission, Result, ReviewId, RoleBook, RoleId,
        activity::Action,
        error::ForField,
        review::{self, Decision, FlaggedGrant, ReviewItem},
        rules::{Act, Denial, Verb},
        text,
    },
    service::{
        Actor, App,
        change::{Change, Event},
        grants,
        members::{self, manage},
        roles,
    },
};

#[derive(Deserialize, ToSchema)]
pub struct Verdict {
    pub decision: Decision,
    /// With `change_role`.
    pub role_id: Option<RoleId>,
    #[schema(examples("Left the project in March"))]
    pub note: Option<String>,
}

pub async fn decide(
    app: &App,
    actor: &Actor,
    id: ReviewId,
    member_id: MemberId,
    verdict: &Verdict,
) -> Result<ReviewItem> {
    let (mut change, actor, review) = begin(app, actor, id).await?;
    let missing = || Error::not_found("member in this review");
    let line = items::load(app, &mut change, &actor, &review, Some(member_id)).await?.pop().ok_or_else(missing)?;
    let book = roles::book_within(&mut change).await?;
    record(&mut change, &actor, id, &line, verdict, &book).await?;
    let line = items::load(app, &mut change, &actor, &review, Some(member_id)).await?.pop().ok_or_else(missing)?;
    change.commit().await?;
    Ok(line.item)
}

/// Takes the suggestion on each undecided line where the actor may, and gives how many. A decision against a
/// member that was handed back needs a new one by hand, or a suggestion to keep would undo it unseen.
pub async fn take_suggestions(app: &App, actor: &Actor, id: ReviewId) -> Result<usize> {
    let (mut change, actor, review) = begin(app, actor, id).await?;
    let book = roles::book_within(&mut change).await?;
    let mut taken = 0;
    for line in items::load(app, &mut change, &actor, &review, None)
        .await?
        .iter()
        .filter(|line| line.item.awaits_decision() && !line.item.is_decided_against())
    {
        let verdict = Verdict {
            decision: line.item.suggestion,
            role_id: line.item.suggested_role.as_ref().map(|role| role.id),
            note: line.item.note.clone(),
        };
        match record(&mut change, &actor, id, line, &verdict, &book).await {
            Ok(()) => taken += 1,
            Err(fault) if fault.is_fault() => return Err(fault),
            Err(_) => {}
        }
    }
    change.commit().await?;
    Ok(taken)
}

async fn record(
    change: &mut Change<'_>,
    actor: &Actor,
    id: ReviewId,
    line @ Line { member, flagged, .. }: &Line,
    verdict: &Verdict,
    book: &RoleBook,
) -> Result<()> {
    if member.id == actor.member_id() {
        return Err(Error::forbidden(
            "self_protected",
            "Nobody reviews themselves. Your line is exempt, or another reviewer can decide it.",
        ));
    }
    match verdict.decision {
        Decision::Keep if member.is_owner() || actor.authority.reaches(member) => {}
        Decision::Keep => return Err(Denial::MemberAbove.into()),
        Decision::ChangeRole => actor.check(Act::On(Verb::ChangeRole, member))?,
        Decision::Suspend => actor.check(Act::On(Verb::Suspend, member))?,
        Decision::Remove => actor.check(Act::On(Verb::Remove, member))?,
    }
    // Deciding the same again, or a removal, undoes nothing. Another role could be a higher one.
    let earlier = line.item.decision.or(line.item.earlier_decision);
    if !matches!((verdict.decision, earlier), (Decision::Remove, _) | (Decision::Suspend, Some(Decision::Suspend))) {
        line.check_may_undo(change, actor).await?;
    }
    let role = (verdict.decision == Decision::ChangeRole)
        .then(|| book.to_assign(verdict.role_id.ok_or("Choose the new role.")?));
    let role = role.transpose().for_field("role_id")?;
    role.iter().try_for_each(|role| actor.check(Act::Grant(Permission::TeamAssignRole, role)))?;
    let note = text::line(verdict.note.as_deref().unwrap_or_default(), text::MAX_NOTE).for_field("note")?;
    let note = (!note.is_empty()).then_some(note);

    sql("DELETE FROM review_decisions WHERE member_id = $1").bind(member.id).run(change).await?;
    sql("INSERT INTO review_decisions (member_id, review_id, member_version, decision, role_id, note, decided_by_id, decided_by_name, decided_at, is_independent, basis)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)")
        .bind(member.id)
        .bind(id)
        .bind(member.version)
        .bind(verdict.decision)
        .bind(role.as_ref().map(|role| role.id))
        .bind(&note)
        .bind(actor.user.id)
        .bind(&actor.user.name)
        .bind(change.now)
        .bind(grants::is_independent(change, actor, flagged))
        .bind(change.flag.as_ref().map(|flag| flag.basis))
        .run(change)
        .await?;
    let event =
        Event::new(Action::ReviewDecided).about(member).with("review_id", id).with("decision", verdict.decision);
    change.record(event.with("to", role.map(|role| role.name.clone())).with("note", note))
}

/// Applies every decision as the actor, or none.
pub async fn complete(app: &App, actor: &Actor, id: ReviewId) -> Result<Review> {
    let (mut change, actor, review) = begin(app, actor, id).await?;
    let lines = items::load(app, &mut change, &actor, &review, None).await?;
    check_all_decided(&lines)?;
    let book = roles::book_within(&mut change).await?;
    let is_settled = |line: &&Line| line.is_decided_independently && !line.flagged.is_empty();
    grants::settle(&mut change, &lines.iter().filter(is_settled).map(|line| line.member.id).collect::<Vec<_>>())
        .await?;
    let mut record = Vec::new();
    let own_flag = change.flag.clone();
    for Line { mut member, item, decider, .. } in lines {
        // A role is given by whoever decided on it, as much as by whoever completes.
        let deciders_flag = decider.and_then(|(grantor, basis)| Some(FlaggedGrant { grantor, basis: basis? }));
        change.flag = deciders_flag.or_else(|| own_flag.clone());
        let outcome = match (item.decision, &item.new_role) {
            (Some(Decision::ChangeRole), Some(role)) => {
                manage::change_role_within(&mut change, &actor, &mut member, roles::stored(&book, role.id)?, None).await
            }
            (Some(Decision::Suspend), _) => manage::suspend_within(&mut change, &actor, &mut member).await,
            (Some(Decision::Remove), _) => manage::remove_within(&mut change, &actor, &member).await,
            _ => Ok(()),
        };
        outcome.map_err(|error| match error {
            Error::Refused(refusal) => Error::refused(
                refusal.kind,
                refusal.code,
                format!("You cannot apply the decision on {}: {}", text::isolated(&member.user.name), refusal.message),
            ),
            other => other,
        })?;
        record.push(item);
    }
    close(&mut change, &actor, id, &record).await?;
    change.commit().await?;
    super::get(app, &actor, id).await
}

fn check_all_decided(lines: &[Line]) -> Result<()> {
    let waiting = |is_handed_back: bool| {
        let items = lines
            .iter()
            .map(|line| &line.item)
            .filter(|item| item.awaits_decision() && item.handed_back == is_handed_back);
        let names: Vec<_> = items.map(|item| text::isolated(&item.user.name)).collect();
        (!names.is_empty()).then(|| text::listed(&names, names.len()))
    };
    if let Some(names) = waiting(true) {
        return Err(Error::conflict(
            "review_stale",
            format!(
                "Access changed after the decision on {names}. A reviewer who may decide on them has to look again."
            ),
        ));
    }
    waiting(false).map_or(Ok(()), |names| {
        Err(Error::conflict(
            "review_incomplete",
            format!("There is no decision yet on {names}. Decide every line first."),
        ))
    })
}

async fn close(change: &mut Change<'_>, actor: &Actor, id: ReviewId, items: &[ReviewItem]) -> Result<()> {
    let (tenant, now, record) = (&actor.tenant, change.now, serde_json::to_string(items)?);
    let count = |decision: Option<Decision>| items.iter().filter(|item| item.decision == decision).count();
    let uncovered = review::uncovered(items);
    let event = Event::new(Action::ReviewCompleted).with("review_id", id).with("exempt", count(None));
    let event = event.with("uncovered", (uncovered > 0).then_some(uncovered));
    change.record(
        Decision::ALL.iter().fold(event, |event, decision| event.with(decision.as_str(), count(Some(*decision)))),
    )?;

    sql("DELETE FROM review_decisions WHERE review_id = $1").bind(id).run(change).await?;
    sql("UPDATE reviews SET completed_by_id = $2, completed_by_name = $3, completed_at = $4, log_head = $5, record = $6 WHERE id = $1")
        .bind(id)
        .bind(actor.user.id)
        .bind(&actor.user.name)
        .bind(now)
        .bind(&change.ledger.log_head)
        .bind(record)
        .run(change)
        .await?;
    if uncovered == 0 {
        let update = sql("UPDATE tenants SET reviewed_at = $2, review_reminded = FALSE WHERE id = $1");
        update.bind(&tenant.id).bind(now).run(change).await?;
    }

    let owner = members::owner(change).await?;
    let letter = letters::review_completed(
        &owner.user.email,
        &actor.user.to_person(),
        tenant,
        change.app.url(&format!("/t/{}/reviews/{id}", tenant.id)),
    );
    let letter = letters::with_log_head(letter, change.ledger.log_length, &change.ledger.log_head);
    change.notify(&owner.user, &letter)
}
