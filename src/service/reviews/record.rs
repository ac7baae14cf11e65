//! The stored lines of a completed review.

use crate::{
    db::{Conn, Insert, sql, values},
    model::{
        MemberId, Result, ReviewId,
        paging::Window,
        review::{ReviewItem, Totals},
    },
};

pub(super) async fn add(conn: &mut Conn, review: ReviewId, items: &[ReviewItem], totals: &mut Totals) -> Result<()> {
    let mut rows = Vec::new();
    for item in items {
        totals.add(item);
        rows.push(values![review, item.member_id, serde_json::to_string(item)?]);
    }
    Insert::new(sql("INSERT INTO review_lines (review_id, member_id, item)"), rows, "").run(conn).await
}

pub(super) async fn close(conn: &mut Conn, review: ReviewId, totals: &Totals) -> Result<()> {
    let update =
        sql("UPDATE reviews SET line_count = $2, exempt_count = $3, uncovered_count = $4, record = NULL WHERE id = $1");
    let update = update.bind(review).bind(totals.lines()).bind(totals.with(None)).bind(totals.uncovered());
    update.run(conn).await.map(drop)
}

pub(super) async fn read(
    conn: &mut Conn,
    review: ReviewId,
    after: MemberId,
    window: Window,
) -> Result<Vec<ReviewItem>> {
    let query = sql("SELECT item FROM review_lines WHERE review_id = $1 AND member_id > $2 ORDER BY member_id");
    let lines: Vec<String> = query.bind(review).bind(after).within(Some(window)).all(conn).await?;
    Ok(lines.iter().map(|line| serde_json::from_str(line)).collect::<Result<_, _>>()?)
}

/// Up to format 3, a review's lines were one JSON array.
pub(in crate::service) async fn split_old_records(conn: &mut Conn) -> Result<()> {
    for id in sql("SELECT id FROM reviews WHERE record IS NOT NULL").all(conn).await? {
        let record: String = sql("SELECT record FROM reviews WHERE id = $1").bind(id).one(conn).await?;
        let mut totals = Totals::default();
        add(conn, id, &serde_json::from_str::<Vec<_>>(&record)?, &mut totals).await?;
        close(conn, id, &totals).await?;
    }
    Ok(())
}
