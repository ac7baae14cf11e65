use crate::{
    db::sql,
    mail::letters,
    model::{Permission, Result, TenantId},
    service::{App, change::Change, members, outbox::Lane, roles, tenants::REVIEW_DUE_AT, work::Work},
};

/// Mails the reviewers of each tenant whose review has come due, once.
pub async fn send_due(app: &App) -> Result<()> {
    let is_due = |start| {
        sql(start)
            .push(" deleted_at IS NULL AND NOT review_reminded AND ")
            .push(REVIEW_DUE_AT)
            .push(" <= $1")
            .bind(app.now())
    };
    let send = async |tenant: TenantId| {
        let mut change = Change::enter(Work::begin(app).await?, &tenant).await?;
        let claim = is_due("UPDATE tenants SET review_reminded = TRUE WHERE").push(" AND id = ").push_bind(&tenant);
        if claim.run(&mut change).await? == 1 {
            remind(&mut change).await?;
        }
        change.commit().await
    };
    let mut outcome = Ok(());
    for tenant in is_due("SELECT id FROM tenants WHERE").all(&mut app.db.reader()).await? {
        // One tenant's fault must not hold up those after it.
        outcome = outcome.and(send(tenant).await);
    }
    outcome
}

async fn remind(change: &mut Change<'_>) -> Result<()> {
    let book = roles::book_within(change).await?;
    let roles: Vec<_> =
        book.0.iter().filter(|role| role.permissions.has(Permission::TeamReview)).map(|role| role.id).collect();
    for reviewer in
        members::load_within(change, |query| query.push(" AND m.status = 'active' AND m.role_id IN ").push_list(roles))
            .await?
    {
        let mut letter = letters::review_due(
            &reviewer.user.email,
            &change.tenant,
            change.app.url(&format!("/t/{}/reviews", change.tenant.id)),
        );
        if reviewer.is_owner() {
            letter = letters::with_log_head(letter, change.ledger.log_length, &change.ledger.log_head);
        }
        change.mail(Lane::Notices, &letter)?;
    }
    Ok(())
}
