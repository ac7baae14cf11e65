//! What the worksheet shows, and how it is loaded.

use serde::{Deserialize, Serialize};

use crate::{
    model::{
        MemberId, ReviewId,
        review::{DecisionGroup, ReviewItem},
    },
    ui::{prelude::*, state::Refresh},
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Sheet {
    pub id: ReviewId,
    pub viewer: Viewer,
    pub lines: Vec<ReviewItem>,
    /// All lines that match, on any page.
    pub total: usize,
    /// The line that the URL's dialog is about, if this page does not show it.
    other: Option<ReviewItem>,
    pub waiting: usize,
    pub decided: usize,
    pub outcomes: Vec<DecisionGroup>,
    pub losing_roles: Option<String>,
    pub last_decision: i64,
    pub members_left: Option<i64>,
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
        id: ReviewId,
    ) -> Result<Self> {
        use crate::service::reviews::worksheet::{self, Show, Worksheet};
        let show = match place.parameter("show") {
            Some("undecided") => Show::Undecided,
            Some("flagged") => Show::Flagged,
            _ => Show::All,
        };
        let (wanted, named) = ((show, place.query::<Paging>()?.window()?), place.dialog_id().map(MemberId));
        let Worksheet { lines, total, named, progress, last_decision, members_left } =
            worksheet::page(app, actor, id, wanted, named).await?;
        let other = named.filter(|item| !lines.contains(item));
        let shown = lines.iter().chain(&other).map(|item| item.role.id).collect();
        let [total, waiting, decided] =
            [total, progress.waiting, progress.decided].map(|count| usize::try_from(count).unwrap_or(0));
        let viewer = crate::service::members::viewer::of(app, actor, shown).await?;
        Ok(Self {
            id,
            viewer,
            lines,
            total,
            other,
            waiting,
            decided,
            outcomes: progress.outcomes,
            losing_roles: progress.losing_roles,
            last_decision,
            members_left,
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
    watcher
        .answer(Sheet::of(&watcher.app, &watcher.actor, &watcher.place, id), |sheet| sheet.members_left.is_none())
        .await
}
