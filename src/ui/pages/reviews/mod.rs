//! Access reviews: the list, an open one's worksheet, and a completed one's record.

pub mod list;
pub mod record;

use super::prelude::*;
use crate::{
    model::ReviewId,
    service::reviews,
    ui::islands::review::{
        sheet::Sheet,
        worksheet::{Worksheet, wanted},
    },
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, place) = (inside.app(), &inside.actor, &inside.place);
    let id = ReviewId(inside.path_id()?);
    if let Some(completed_at) = reviews::summary(app, actor, id).await?.completed_at {
        return record::page(&inside, id, completed_at).await;
    }
    let sheet = Sheet::of(app, actor, place, id).await?;
    if let Some(last_page) = place.overshot(sheet.total) {
        return Ok(Page::Redirect(last_page));
    }
    inside.tolerate(wanted(place, |id| sheet.line(id)))?;
    let body = view! { <BackLink href=inside.url("/reviews") label="Access reviews" /><Worksheet sheet /> };
    Ok(Page::new("Access review", body))
}
