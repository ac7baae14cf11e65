//! An organization's settings.

mod exits;
pub mod ownership;

use super::prelude::*;
use crate::service::{
    self,
    tenants::{self, Tenant, TenantUpdate},
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let is_owner = service::ownership::require_owner(actor).is_ok();
    let general = match inside.denial(Act::Use(Permission::SettingsManage)) {
        None => editor(&inside, &tenants::get(app, actor).await?),
        Some(reason) => setting(&actor.tenant.name, format!("You cannot change its settings. {reason}"), ()),
    };
    let offer = service::ownership::current(app, actor).await?;
    let open_dialog = match exits::open_dialog(&inside, is_owner) {
        None => inside.tolerate(ownership::open_dialog(&inside).await)?,
        open => open,
    };
    let body = view! {
        {page_header("Settings", view! { "The organization’s id is "<code>{actor.tenant.id.to_string()}</code>"." }, ())}
        {ownership::offer_notice(&inside, offer.as_ref())}
        {panel("General", general)}
        {is_owner.then(|| panel("Ownership", ownership::settings(&inside, offer.as_ref())))}
        {panel("Danger zone", exits::settings(&inside, is_owner))}
        {open_dialog}
    };
    Ok(Page::new("Settings", body))
}

fn editor(inside: &Inside, tenant: &Tenant) -> AnyView {
    let form = inside.form(UpdateOrganization::PATH);
    let hint = if inside.actor.user.has_two_factor() {
        "Members without one are led through setting it up before they get in.".into_any()
    } else {
        view! {
            "To turn this on, first "
            <a href=with_query("/account?dialog=two-factor", "next", &inside.place.here)>"set up your own"</a>"."
        }
        .into_any()
    };
    let fields = (
        form.field("name", "Organization name").value(&tenant.name).text("organization"),
        form.field("require_two_factor", "Require a second factor").hint(hint).checkbox(tenant.require_two_factor),
        form.field("idle_days", "Days until a member counts as idle").value(tenant.idle_days).number(),
        form.field("review_interval_days", "Days between access reviews")
            .value(tenant.review_interval_days)
            .hint("Reviewers get a mail when one is due.")
            .number(),
        submit("Save changes"),
    );
    view! { <div class="padded">{form.around(fields)}</div> }.into_any()
}

#[server(prefix = "/actions", endpoint = "update-organization")]
async fn update_organization(
    tenant: String,
    name: String,
    #[server(default)] require_two_factor: bool,
    idle_days: Option<i64>,
    review_interval_days: Option<i64>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let update = TenantUpdate {
        name: Some(name),
        require_two_factor: Some(require_two_factor),
        idle_days,
        review_interval_days,
    };
    tenants::update(&app, &actor, &update).await?;
    Ok(Outcome::saying("The settings are saved."))
}
