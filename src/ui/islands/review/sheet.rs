//! What the worksheet shows, and how it is loaded.

use serde::{Deserialize, Serialize};

use crate::{
    model::{
        MemberId, ReviewId,
        review::{Decision, ReviewItem},
    },
    ui::{prelude::*, state::Refresh},
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Sheet {
    pub id: ReviewId,
    pub viewpoint: Viewpoint,
    pub lines: Vec<ReviewItem>,
    /// All lines that match, on any page.
    pub total: usize,
    /// The line that the URL's dialog is about, if this page does not show it.
    other: Option<ReviewItem>,
    pub waiting: usize,
    pub decided: usize,
    /// Whom each decision is about, in words.
    pub outcomes: Vec<(Decision, String)>,
}

impl Sheet {
    pub fn line(&self, id: MemberId) -> Option<ReviewItem> {
        self.lines.iter().chain(&self.other).find(|line| line.member_id == id).cloned()
    }
}

#[cfg(feature = "ssr")]
impl Sheet {
    pub async fn of(
        app: &crate::service::App,
        actor: &crate::service::Actor,
        place: &Place,
        review: &crate::service::reviews::Review,
    ) -> Result<Self> {
        if review.summary.completed_at.is_some() {
            return Err(Error::conflict("review_completed", "This review was completed just now."));
        }
        let is_shown = |item: &&ReviewItem| match place.parameter("show") {
            Some("undecided") => item.awaits_decision(),
            Some("flagged") => !item.reasons.is_empty(),
            _ => true,
        };
        let matching: Vec<_> = review.items.iter().filter(is_shown).collect();
        let lines: Vec<_> = place.query::<Paging>()?.of(&matching).map(|item| (*item).clone()).collect();
        let named = review.items.iter().find(|item| Some(item.member_id.0) == place.dialog_id());
        let other = named.filter(|item| !lines.contains(item)).cloned();
        let outcome = |decision: &Decision| {
            let chosen = review.items.iter().filter(|item| item.decision == Some(*decision));
            let people: Vec<_> = chosen.map(|item| isolated(&item.user.name)).collect();
            (!people.is_empty()).then(|| (*decision, listed(&people, people.len())))
        };
        let shown = lines.iter().chain(&other).map(|item| item.role.id).collect();
        Ok(Self {
            id: review.summary.id,
            viewpoint: crate::service::roles::viewpoint(app, actor, shown).await?,
            total: matching.len(),
            lines,
            other,
            waiting: review.items.iter().filter(|item| item.awaits_decision()).count(),
            decided: review.items.iter().filter(|item| item.decision.is_some()).count(),
            outcomes: Decision::ALL.iter().filter_map(outcome).collect(),
        })
    }
}

#[server(prefix = "/actions", endpoint = "load-review", protocol = Tab)]
pub async fn load_review(
    tenant: String,
    id: ReviewId,
    query: Option<String>,
    seen: Option<String>,
) -> Result<Refresh<Sheet>, Failure> {
    let watcher = crate::ui::plumbing::action::Watcher::new(&tenant, query, seen).await?;
    let review = crate::service::reviews::get(&watcher.app, &watcher.actor, id).await?;
    watcher.answer(Sheet::of(&watcher.app, &watcher.actor, &watcher.place, &review).await?)
}
