//! The dialog that invites one address or a pasted list.

#![expect(clippy::too_many_arguments, reason = "each is a field of a form")]

use super::chips::AddressChips;
#[cfg(feature = "ssr")]
use crate::{
    model::Fields,
    service::invitations::import::{self, ImportOptions, ImportReport, Source},
    ui::islands::assignments::offer::read_offers,
};
use crate::{
    model::{GroupId, RoleId},
    ui::{islands::assignments::offer::offer_fields, prelude::*},
};

#[component]
pub fn InviteDialog(viewer: Viewer) -> impl IntoView {
    let groups = if viewer.holds(Permission::TeamAssignRole) { viewer.groups.clone() } else { Vec::new() };
    // A table that shows one group invites into it.
    let shown = Vec::from_iter(PageState::current().place.read_untracked().parameter("group_id").map(str::to_owned));
    let offer = offer_fields(&viewer);
    let hint = (!viewer.has_verified_address).then_some("It is left out until you verify your email address.");
    view! {
        <FormDialog action={Target::call::<Invite>()} title="Invite people" confirm="Send invitations">
            <AddressChips />
            <RolePicker viewer by=Permission::TeamInvite />
            {offer}
            {group_picker(&groups, &shown, Some("Optional."))}
            <MomentField
                name="access_expires_at"
                label="Access ends"
                hint="For a contractor or an auditor. They are suspended at that time."
            />
            <Field name="message" label="Message" takes=Takes::Note optional=true hint />
        </FormDialog>
    }
}

/// A typo sends nothing, so that it can be fixed in place. Those who are already there are only skipped.
#[cfg(feature = "ssr")]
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

#[server(prefix = "/actions", endpoint = "invite", protocol = Tab)]
pub async fn invite(
    tenant: String,
    addresses: String,
    role_id: RoleId,
    #[server(default)] group_ids: Vec<GroupId>,
    assigned_role_id: Option<RoleId>,
    #[server(default)] resources: Vec<String>,
    words: Option<String>,
    access_expires_at: Option<String>,
    time_of_day: Option<String>,
    message: Option<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let access_expires_at = moment("access_expires_at", access_expires_at.as_deref(), time_of_day.as_deref())?;
    let offers = read_offers(&app, &actor, assigned_role_id, resources, words).await?;
    let options = |dry_run| ImportOptions {
        role_id: Some(role_id),
        group_ids: group_ids.clone(),
        role_assignments: offers.clone(),
        access_expires_at,
        message: message.clone(),
        dry_run: Some(dry_run),
        column: Vec::new(),
    };
    let preview = import::import(&app, &actor, Source::List(addresses.clone()), options(true)).await?;
    // Past a limit, sending is refused with one message for the whole list.
    if !preview.exceeds_a_limit() {
        check(&preview)?;
    }
    let report = import::import(&app, &actor, Source::List(addresses), options(false)).await?;
    let whom = match report.rows.as_slice() {
        [only] if report.summary.invited == 1 => only.email.clone(),
        _ => format!("{} of {}", report.summary.invited, report.summary.total),
    };
    let details = report.refused().map(|row| format!("Skipped on line {}: {}", row.line, row.message)).collect();
    Ok(Outcome { details, ..Outcome::saying(format!("Invited {whom}.")) })
}
