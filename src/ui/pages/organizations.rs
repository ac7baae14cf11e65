use super::prelude::*;
use crate::{
    model::{TenantRef, member::MemberStatus},
    service::{
        SignedIn,
        accounts::{profile, register},
        tenants,
    },
    ui::components::organizations,
};

/// Leads to where a visitor most likely wants to be.
pub async fn home(visit: Arc<Visit>) -> Result<Page> {
    let Some(signed_in) = visit.caller.if_signed_in().await? else {
        return Ok(Page::Redirect(
            if register::is_first_account(visit.app()).await? { "/register" } else { "/sign-in" }.into(),
        ));
    };
    Ok(Page::Redirect(match profile::tenants(visit.app(), &signed_in).await?.as_slice() {
        [only] if only.status == MemberStatus::Active => format!("/t/{}", only.id),
        _ => "/organizations".into(),
    }))
}

pub async fn page(visit: Arc<Visit>, signed_in: SignedIn) -> Result<Page> {
    let memberships = profile::tenants(visit.app(), &signed_in).await?;
    let denial = match tenants::may_create(visit.app(), &signed_in).await? {
        true => None,
        false if signed_in.is_full() => Some("On this server, only owners create organizations.".to_owned()),
        false => Some("Sign in with your password to create an organization.".to_owned()),
    };
    let create = (visit.place.dialog() == "create").then(|| {
        if let Some(reason) = &denial {
            return dialog(&visit, "New organization", view! { <p>{reason.clone()}</p> }, dismiss(&visit, "Close"));
        }
        let form = visit.form(CreateOrganization::PATH);
        form.dialog("New organization", organizations::fields(&form, ""), "Create organization")
    });
    let list = if memberships.is_empty() {
        let advice = if denial.is_none() {
            "Create one, or ask someone to invite you."
        } else {
            "Ask an organization’s admin to invite you."
        };
        empty(Icon::Building, "You are not in any organization", advice, ())
    } else {
        view! { <div class="panel">{organizations::list(&memberships, None)}</div> }.into_any()
    };
    let limited = (!signed_in.is_full()).then(|| {
        let text = view! {
            "An invitation’s link opens one organization only. "<a href="/sign-in?next=/organizations">"Sign in with your password"</a>" to see all of yours."
        };
        notice(Tone::Neutral, text)
    });
    let action = main_action(visit.place.opening("create"), "New organization", denial);
    let header = page_header("Organizations", "The teams that you belong to, and your role in each.", action);
    Ok(Page::new("Organizations", (header, limited, list, create)))
}

/// A new organization's next step is its first invitation.
pub fn welcome(tenant: &TenantRef) -> Outcome {
    Outcome::saying(format!("{} is ready.", isolated(&tenant.name))).then(format!("/t/{}/team", tenant.id))
}

#[server(prefix = "/actions", endpoint = "create-organization")]
async fn create_organization(name: String, id: Option<String>) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    Ok(welcome(&tenants::create(&caller.app, &signed_in, &organizations::new_tenant(id, name)).await?))
}
