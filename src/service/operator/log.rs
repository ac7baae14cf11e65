//! The operator's log. Entries are only ever added.

use serde_json::Value;

use super::{Listed, Listing};
use crate::{
    db::{from_row, sql},
    model::{
        Result,
        operator::{Author, OperatorAction, OperatorEntry},
    },
    service::{App, Operator, members::list::Search, work::Work},
};

from_row!(Author { kind, id, name });

pub(in crate::service) async fn record(
    work: &mut Work<'_>,
    by: &Operator,
    action: OperatorAction,
    details: Value,
) -> Result<()> {
    record_by(work, by.as_author(), action, details).await
}

pub(in crate::service) async fn record_by(
    work: &mut Work<'_>,
    by: Author,
    action: OperatorAction,
    details: Value,
) -> Result<()> {
    let insert = sql("INSERT INTO operator_log (action, author_kind, author_id, author_name, details, created_at)
         VALUES ($1, $2, $3, $4, $5, $6)");
    let insert = insert.bind(action).bind(by.kind).bind(by.id).bind(by.name).bind(details.to_string()).bind(work.now);
    insert.run(work).await.map(drop)
}

/// Newest first. A search looks in the details, such as an address or an organization's id.
pub async fn list(app: &App, _: &Operator, listing: &Listing) -> Result<Listed<OperatorEntry>> {
    let query =
        sql("SELECT id, action, author_kind, author_id, author_name, details, created_at FROM operator_log WHERE TRUE")
            .push_if(" AND id < ", listing.id_cursor()?);
    let query = Search::parse(listing.q.as_deref())?.narrow(query, "LOWER(details)");
    let rows = query.push(" ORDER BY id DESC LIMIT ").push_bind(listing.limit()?).all(&mut app.db.reader()).await?;
    let entry = |(id, action, by, details, created_at): (_, _, _, String, _)| {
        Ok(OperatorEntry { id, action, by, details: serde_json::from_str(&details)?, created_at })
    };
    listing.page(rows.into_iter().map(entry).collect::<Result<_>>()?, |entry| entry.id.to_string())
}
