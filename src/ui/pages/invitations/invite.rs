//! The dialog that invites one address or a pasted list.

use crate::{
    model::{Fields, RoleBook, RoleId},
    service::invitations::import::{self, ImportOptions, ImportReport, Source},
    ui::{components::permissions::role_picker, pages::prelude::*},
};

pub fn open(inside: &Inside, roles: &RoleBook) -> Result<AnyView> {
    inside.actor.require(Permission::TeamInvite)?;
    let form = inside.form(Invite::PATH);
    let hint = view! { "Paste as many as you like, or "<a href=inside.url("/import")>"import a file"</a>"." };
    let end = form
        .field("access_expires_at", "Access ends")
        .optional()
        .hint("For a contractor or an auditor. They are suspended then.");
    let fields = (
        form.field("addresses", "Email addresses")
            .placeholder("jane@example.com, sam@example.com")
            .hint(hint)
            .focused()
            .lines(),
        role_picker(inside, form.field("role_id", "Role"), roles, Permission::TeamInvite, None),
        end.moment(None),
    );
    Ok(form.dialog("Invite people", fields, "Send invitations"))
}

/// A typo sends nothing, so that it can be mended in place. Those who are already there are only skipped.
fn check(preview: &ImportReport) -> Result<()> {
    let mut fields = Fields::default();
    for row in preview.refused().filter(|row| row.outcome == import::Outcome::Invalid || preview.summary.invited == 0) {
        fields.add("addresses", &row.message);
    }
    if preview.rows.is_empty() {
        fields.add("addresses", "Enter an email address.");
    }
    fields.finish(Some(()))
}

#[server(prefix = "/actions", endpoint = "invite")]
pub async fn invite(
    tenant: String,
    addresses: String,
    role_id: RoleId,
    access_expires_at: Option<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let access_expires_at = moment("access_expires_at", access_expires_at.as_deref())?;
    let options = |dry_run| ImportOptions { role_id: Some(role_id), access_expires_at, dry_run: Some(dry_run) };
    check(&import::import(&app, &actor, Source::List(addresses.clone()), options(true)).await?)?;
    let report = import::import(&app, &actor, Source::List(addresses), options(false)).await?;
    let whom = match report.rows.as_slice() {
        [only] if report.summary.invited == 1 => only.email.clone(),
        _ => format!("{} of {}", report.summary.invited, report.summary.total),
    };
    let details = report.refused().map(|row| format!("Skipped on line {}: {}", row.line, row.message)).collect();
    Ok(Outcome { details, ..Outcome::saying(format!("Invited {whom}.")) }
        .then(format!("/t/{}/invitations", actor.tenant.id)))
}
