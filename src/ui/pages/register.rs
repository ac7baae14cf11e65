use super::{password::new_password_fields, prelude::*};
use crate::{
    service::accounts::register::{self, Registration},
    ui::components::organizations,
};

pub async fn page(visit: Arc<Visit>) -> Result<Page> {
    if visit.caller.if_signed_in().await?.is_some_and(|signed_in| signed_in.is_full()) {
        return Ok(Page::Redirect("/organizations".into()));
    }
    let sign_in = view! { <p class="entrance-note">"Already have an account? "<a href="/sign-in">"Sign in"</a></p> };
    if !register::is_open(visit.app()).await? {
        let body = view! {
            <p class="muted">"On this server, people join by invitation. Ask an organization’s admin to invite you."</p>
        };
        return Ok(card("Registration is closed", (body, sign_in)));
    }
    let form = visit.form(Register::PATH);
    let fields = (
        form.field("name", "Your name").focused().text("name"),
        form.field("email", "Email address").email(),
        new_password_fields(&form, "Password"),
        organizations::fields(&form, "tenant_"),
        submit("Create organization"),
    );
    Ok(card("Create your organization", (form.around(fields), sign_in)))
}

#[server(prefix = "/actions", endpoint = "register")]
async fn register(
    name: String,
    email: String,
    password: String,
    password_confirmation: String,
    tenant_name: String,
    tenant_id: Option<String>,
) -> Result<Outcome, Failure> {
    let (caller, tenant) = (caller(), organizations::new_tenant(tenant_id, tenant_name));
    let form = Registration { name, email, password, password_confirmation, tenant };
    let registered = register::register(&caller.app, &caller.client, &form).await?;
    caller.keep(Some(&registered.token));
    Ok(super::organizations::welcome(&registered.tenant))
}
