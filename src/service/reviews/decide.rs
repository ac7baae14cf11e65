//! Recording decisions.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    begin, completion,
    items::{self, Batches, Line},
};
use crate::{
    db::{Conn, Insert, Value, sql, values},
    model::{
        AssignmentId, Code, Error, MemberId, Permission, Result, ReviewId, RoleBook, RoleId,
        activity::Action,
        detail::Detail,
        error::{ForField, UnlessRefused},
        review::{Decision, DecisionGroup, ReviewItem},
        rules::{Act, Denial, Verb},
        text,
    },
    service::{
        Actor, App,
        auth::grants,
        roles,
        runtime::{
            change::{Change, Event},
            steps::{self, ORDINARY},
        },
    },
};

#[derive(Deserialize, ToSchema)]
pub struct Verdict {
    pub decision: Decision,
    /// With `change_role`.
    pub role_id: Option<RoleId>,
    /// Those of the member's own assignments that end when the review is completed. Left out, they stay as decided.
    #[schema(max_items = 100, examples(json!([])))]
    pub end_role_assignment_ids: Option<Vec<AssignmentId>>,
    #[schema(max_length = 500, examples("Left the project in March"))]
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
    let line = items::one(app, &mut change, &actor, &review, member_id).await?.ok_or_else(missing)?;
    let book = roles::book_within(&mut change).await?;
    let row = record(&mut change, &actor, id, &line, verdict, &book).await?;
    store(&mut change, vec![row]).await?;
    let line = items::one(app, &mut change, &actor, &review, member_id).await?.ok_or_else(missing)?;
    change.commit().await?;
    Ok(line.item)
}

/// By suggestion: one line that has it, the first few names, and how many there are.
#[derive(Default)]
pub struct Taken(Vec<(ReviewItem, Vec<String>, usize)>);

impl Taken {
    fn add(&mut self, item: &ReviewItem) {
        let (name, kind) =
            (text::isolated(&item.user.name), |item: &ReviewItem| (item.suggestion, item.suggested_role.clone()));
        match self.0.iter_mut().find(|(first, ..)| kind(first) == kind(item)) {
            Some((_, names, count)) => {
                names.extend((*count < 3).then_some(name));
                *count += 1;
            }
            None => self.0.push((item.clone(), vec![name], 1)),
        }
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|(.., count)| count).sum()
    }

    pub fn groups(self) -> impl Iterator<Item = DecisionGroup> {
        self.0.into_iter().map(|(item, names, count)| DecisionGroup {
            decision: item.suggestion,
            role: item.suggested_role,
            names: text::listed(&names, count),
        })
    }
}

/// Takes the suggestion on each undecided line where the actor may, and gives those. A decision against a
/// member that was handed back needs a new one by hand, or a suggestion to keep would undo it unseen.
///
/// Each batch is a transaction. Decisions change nobody's access, so a crash leaves only some lines to decide.
pub async fn take_suggestions(app: &App, actor: &Actor, id: ReviewId) -> Result<Taken> {
    let (mut batches, mut taken) = (Batches::default(), Taken::default());
    loop {
        let (mut change, actor, review) = begin(app, actor, id).await?;
        let book = roles::book_within(&mut change).await?;
        let batch = batches.next(app, &mut change, &actor, &review).await?.unwrap_or_default();
        let mut rows = Vec::new();
        for line in batch.iter().filter(|line| line.item.awaits_decision() && !line.item.is_decided_against()) {
            let verdict = Verdict {
                decision: line.item.suggestion,
                role_id: line.item.suggested_role.as_ref().map(|role| role.id),
                end_role_assignment_ids: None,
                note: line.item.note.clone(),
            };
            if let Some(row) = record(&mut change, &actor, id, line, &verdict, &book).await.unless_refused()? {
                rows.push(row);
                taken.add(&line.item);
            }
        }

        store(&mut change, rows).await?;
        change.commit().await?;
        if batch.len() < ORDINARY {
            return Ok(taken);
        }
        steps::lift_time_limit();
    }
}

async fn store(conn: &mut Conn, decisions: Vec<(MemberId, Vec<Value>)>) -> Result<()> {
    let members = decisions.iter().map(|(member, _)| member);
    sql("DELETE FROM review_decisions WHERE member_id IN ").push_list(members).run(conn).await?;
    let start = sql("INSERT INTO review_decisions (member_id, review_id, member_version, decision, role_id, note,
                         decided_by_id, decided_by_name, decided_at, is_independent, basis, ending_ids)");
    Insert::new(start, decisions.into_iter().map(|(_, row)| row), "").run(conn).await
}

fn ending(actor: &Actor, Line { member, item, .. }: &Line, verdict: &Verdict) -> Result<Vec<AssignmentId>> {
    let Some(ids) = &verdict.end_role_assignment_ids else { return Ok(item.ending().collect()) };
    let mut item = item.clone();
    for held in &mut item.role_assignments {
        held.ends = held.group.is_none() && ids.contains(&held.id);
    }
    if let Some(id) = ids.iter().find(|id| item.ending().all(|ending| ending != **id)) {
        return Err(Error::invalid(
            "end_role_assignment_ids",
            format!("{id} is none of this member's own assignments."),
        ));
    }
    completion::check_ending(&actor.authority, member, &item)?;
    Ok(item.ending().collect())
}

/// Checks and logs a decision, and gives its row to [`store`].
async fn record(
    change: &mut Change<'_>,
    actor: &Actor,
    id: ReviewId,
    line @ Line { member, flagged, .. }: &Line,
    verdict: &Verdict,
    book: &RoleBook,
) -> Result<(MemberId, Vec<Value>)> {
    if member.id == actor.member_id() {
        return Err(Error::forbidden(
            Code::SelfProtected,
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
    let spares = |id| verdict.end_role_assignment_ids.as_ref().is_some_and(|ids| !ids.contains(&id));
    let is_same =
        verdict.decision == Decision::Suspend && earlier == Some(Decision::Suspend) && !line.item.ending().any(spares);
    if verdict.decision != Decision::Remove && !is_same {
        line.check_may_undo(change, actor).await?;
    }
    let role = (verdict.decision == Decision::ChangeRole)
        .then(|| book.to_assign(verdict.role_id.ok_or("Choose the new role.")?));
    let role = role.transpose().for_field("role_id")?;
    role.iter().try_for_each(|role| actor.check(Act::Grant(Permission::TeamAssignRole, role)))?;
    let note = text::line(verdict.note.as_deref().unwrap_or_default(), text::MAX_NOTE).for_field("note")?;
    let note = (!note.is_empty()).then_some(note);

    let ending = ending(actor, line, verdict)?;

    let row = values![
        member.id,
        id,
        member.version,
        verdict.decision,
        role.as_ref().map(|role| role.id),
        note,
        actor.user.id,
        actor.user.name,
        change.now,
        grants::is_independent(change, actor, flagged),
        change.flag.as_ref().map(|flag| flag.basis),
        ending.iter().map(AssignmentId::to_string).collect::<Vec<_>>().join(" ")
    ];
    let event = Event::new(Action::ReviewDecided)
        .about(member)
        .with(Detail::ReviewId, id)
        .with(Detail::Decision, verdict.decision)
        .with(Detail::Ended, Some(ending.len()).filter(|count| *count > 0));
    change.record(event.with(Detail::To, role.map(|role| role.name.clone())).with(Detail::Note, note))?;
    Ok((member.id, row))
}
