//! Leaving an organization, and deleting it.

use crate::{
    service::{
        members::manage,
        tenants::{self, TenantDeletion},
    },
    ui::pages::prelude::*,
};

pub fn settings(inside: &Inside, is_owner: bool) -> AnyView {
    let (label, dialog, description) = if is_owner {
        (
            "Delete organization",
            "delete",
            "Everyone loses access. To leave without that, hand the organization over first.",
        )
    } else {
        ("Leave organization", "leave", "You lose access at once, and need a new invitation to come back.")
    };
    setting(label, description, view! { <a class="button destructive" href=inside.place.opening(dialog)>{label}</a> })
}

pub fn open_dialog(inside: &Inside, is_owner: bool) -> Option<AnyView> {
    let tenant = &inside.actor.tenant;
    match (inside.place.dialog(), is_owner) {
        ("leave", false) => {
            let body =
                view! { <p>"You lose access at once. Your API keys are revoked, and your open invitations stall."</p> };
            Some(inside.form(LeaveOrganization::PATH).warning(
                &format!("Leave {}?", isolated(&tenant.name)),
                body,
                "Leave",
            ))
        }
        ("delete", true) => {
            let form = inside.form(DeleteOrganization::PATH);
            let body = view! {
                <p>
                    "Its members, invitations, roles, keys and webhooks go, and its id cannot be used again. This cannot be undone."
                </p>
                {form.field("id", "Organization id")
                    .hint(view! { "Type "<code>{tenant.id.to_string()}</code>" to confirm." })
                    .focused()
                    .verbatim("off")}
                {form.field("password", "Your password").password()}
            };
            Some(form.warning(&format!("Delete {}?", isolated(&tenant.name)), body, "Delete organization"))
        }
        _ => None,
    }
}

#[server(prefix = "/actions", endpoint = "leave-organization")]
async fn leave_organization(tenant: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    manage::leave(&app, &actor).await?;
    Ok(Outcome::saying(format!("You left {}.", isolated(&actor.tenant.name))).then("/organizations"))
}

#[server(prefix = "/actions", endpoint = "delete-organization")]
async fn delete_organization(tenant: String, id: String, password: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    tenants::delete(&app, &actor, &caller().client, &TenantDeletion { id, password }).await?;
    Ok(Outcome::saying(format!("{} is deleted.", isolated(&actor.tenant.name))).then("/organizations"))
}
