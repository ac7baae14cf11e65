//! Access reviews. All of it needs `team.review`.

use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Answer, Created, Message, Routes, answer, created,
    extract::{Id, Json},
    say,
};
use crate::{
    model::{MemberId, Result, ReviewId, review::ReviewItem},
    service::{
        Actor, App, Download,
        reviews::{
            self, Review, ReviewList,
            decide::{self, Verdict},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_reviews, open_review))
        .routes(routes!(get_review, discard_review))
        .routes(routes!(decide_item))
        .routes(routes!(take_suggestions))
        .routes(routes!(complete_review))
        .routes(routes!(export_review))
}

#[derive(Serialize, ToSchema)]
struct OneReview {
    review: Review,
}

#[derive(Serialize, ToSchema)]
struct OneItem {
    item: ReviewItem,
}

/// List reviews
///
/// Needs `team.review`.
#[utoipa::path(get, path = "/access-reviews", responses((status = 200, description = "The reviews, without their lines", body = ReviewList)))]
async fn list_reviews(State(app): State<App>, actor: Actor) -> Answer<ReviewList> {
    answer(reviews::list(&app, &actor).await?)
}

/// Open a review
///
/// Needs `team.review`. One is open at a time, and covers those who are members now.
#[utoipa::path(post, path = "/access-reviews", responses((status = 201, description = "Opened", body = OneReview)))]
async fn open_review(State(app): State<App>, actor: Actor) -> Created<OneReview> {
    created(OneReview { review: reviews::open(&app, &actor).await? })
}

/// Get a review
///
/// Needs `team.review`. An open review shows the members as they are, and a completed one as they were.
#[utoipa::path(get, path = "/access-reviews/{id}", responses((status = 200, description = "The review", body = OneReview)))]
async fn get_review(State(app): State<App>, actor: Actor, Id(id): Id<ReviewId>) -> Answer<OneReview> {
    answer(OneReview { review: reviews::get(&app, &actor, id).await? })
}

/// Discard an open review
///
/// Needs `team.review`. Applies nothing.
#[utoipa::path(delete, path = "/access-reviews/{id}", responses((status = 200, description = "Discarded", body = Message)))]
async fn discard_review(State(app): State<App>, actor: Actor, Id(id): Id<ReviewId>) -> Answer<Message> {
    reviews::discard(&app, &actor, id).await?;
    say("Review discarded successfully")
}

/// Decide a line
///
/// Needs `team.review` and the decision's own permission. Nobody decides their own line. Nothing applies before completion.
#[utoipa::path(put, path = "/access-reviews/{id}/items/{member_id}", responses((status = 200, description = "Recorded", body = OneItem)))]
async fn decide_item(
    State(app): State<App>,
    actor: Actor,
    Id((id, member)): Id<(ReviewId, MemberId)>,
    Json(verdict): Json<Verdict>,
) -> Answer<OneItem> {
    answer(OneItem { item: decide::decide(&app, &actor, id, member, &verdict).await? })
}

/// Take all suggestions
///
/// Needs `team.review`. Decides each undecided line as suggested, where the caller may.
#[utoipa::path(post, path = "/access-reviews/{id}/take-suggestions", responses((status = 200, description = "The review", body = OneReview)))]
async fn take_suggestions(State(app): State<App>, actor: Actor, Id(id): Id<ReviewId>) -> Answer<OneReview> {
    decide::take_suggestions(&app, &actor, id).await?;
    answer(OneReview { review: reviews::get(&app, &actor, id).await? })
}

/// Complete a review
///
/// Needs `team.review`. Applies every decision as the caller, or none. Answers 409 `review_incomplete` while a line that is not
/// exempt is undecided, and 409 `review_stale` if a member changed after the decision on them.
#[utoipa::path(post, path = "/access-reviews/{id}/complete", responses((status = 200, description = "Completed", body = OneReview)))]
async fn complete_review(State(app): State<App>, actor: Actor, Id(id): Id<ReviewId>) -> Answer<OneReview> {
    answer(OneReview { review: decide::complete(&app, &actor, id).await? })
}

/// Export a completed review
///
/// Needs `team.review`.
#[utoipa::path(get, path = "/access-reviews/{id}/export", responses((status = 200, description = "UTF-8 CSV", body = String, content_type = "text/csv")))]
async fn export_review(State(app): State<App>, actor: Actor, Id(id): Id<ReviewId>) -> Result<Download> {
    reviews::export::csv(&app, &actor, id).await
}
