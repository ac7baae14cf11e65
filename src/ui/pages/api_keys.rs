use super::prelude::*;
use crate::{
    model::{ApiKeyId, RoleId},
    service::{
        api_keys::{self, ApiKey, NewApiKey},
        roles,
    },
    ui::components::permissions::role_picker,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor, place) = (inside.app(), &inside.actor, &inside.place);
    let keys = api_keys::list(app, actor).await?;
    let open_dialog = match place.dialog() {
        "create" => {
            let (book, form) = (roles::choices(app, actor).await?, inside.form(CreateApiKey::PATH));
            let role = form
                .field("role_id", "Role")
                .hint("The key holds what both this role and you hold, and ends with your membership.");
            let fields = (
                form.field("name", "Name").placeholder("Order sync").focused().text("off"),
                role_picker(&inside, role, &book, Permission::ApiKeysManage, None),
                form.field("expires_at", "Expires").optional().moment(None),
            );
            Some(form.dialog("New API key", fields, "Create key"))
        }
        "secret" => {
            let usage = format!("Send it as a bearer token, with the header X-Tenant: {}.", actor.tenant.id);
            reveal(&inside, "Your new API key", &usage, dismiss(&inside, "Done"))
        }
        "revoke" => keys.iter().find(|key| key.id.0 == place.dialog_id()).map(|key| {
            let body =
                view! { <p>"Whatever uses this key is refused from its next request on. This cannot be undone."</p> };
            inside.form(RevokeApiKey::PATH).with("id", key.id).warning(
                &format!("Revoke {}?", isolated(&key.name)),
                body,
                "Revoke key",
            )
        }),
        _ => None,
    };
    let list = if keys.is_empty() {
        empty(
            Icon::Key,
            "No API keys",
            "With a key, a program can manage this team or check permissions without anyone’s password.",
            (),
        )
    } else {
        table(
            "API keys",
            columns(["Key", "Role", "Made", "Last used", "Expires", ""]),
            keys.iter().map(|key| row(&inside, key)).collect(),
        )
    };
    let summary = view! { "For programs that call the "<a href="/api/docs">"REST API"</a>"." };
    Ok(Page::new(
        "API keys",
        (
            page_header("API keys", summary, main_action(place.opening("create"), "New API key", None)),
            list,
            open_dialog,
        ),
    ))
}

fn row(inside: &Inside, key: &ApiKey) -> AnyView {
    let now = inside.now;
    let revoke = menu::item(
        "Revoke",
        inside.place.opening_for("revoke", key.id),
        inside.denial(api_keys::revoking(&inside.actor, key)),
    );
    let expiry = if key.expires_at.is_some_and(|end| end <= now) {
        badge(Tone::Caution, "Expired")
    } else {
        time_or(key.expires_at, now, "Never")
    };
    view! {
        <tr id=format!("key-{}", key.id)>
            <th scope="row">{name(&key.name)}<small><code>{key.prefix.clone()}"…"</code></small></th>
            <td data-label="Role">{name(&key.role.title())}</td>
            <td data-label="Made">{time(key.created_at, now)}<small>"by "{name(&key.created_by.name)}</small></td>
            <td data-label="Last used" class="muted">{time_or(key.last_used_at, now, "Never")}</td>
            <td data-label="Expires" class="muted">{expiry}</td>
            <td class="row-actions">{menu::menu(key.id.0, &key.name, vec![revoke])}</td>
        </tr>
    }
    .into_any()
}

#[server(prefix = "/actions", endpoint = "create-api-key")]
async fn create_api_key(
    tenant: String,
    name: String,
    role_id: RoleId,
    expires_at: Option<String>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let key = NewApiKey { name, role_id, expires_at: moment("expires_at", expires_at.as_deref())? };
    Ok(Outcome::opening("secret").carrying("secret", api_keys::create(&app, &actor, &key).await?.1))
}

#[server(prefix = "/actions", endpoint = "revoke-api-key")]
async fn revoke_api_key(tenant: String, id: ApiKeyId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    api_keys::revoke(&app, &actor, id).await?;
    Ok(Outcome::saying("The key is revoked."))
}
