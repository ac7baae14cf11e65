use super::StateBadge;
use crate::{
    model::activity::Action,
    service::webhooks::{self, NewWebhook},
    ui::pages::{activity::action_label, prelude::*},
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let hooks = webhooks::list(inside.app(), &inside.actor).await?;
    let rows = hooks.iter().map(|hook| {
        view! {
            <tr id=format!("webhook-{}", hook.id)>
                <th scope="row"><a href=inside.url(format_args!("/webhooks/{}", hook.id))>{hook.url.clone()}</a></th>
                <td data-label="Status"><StateBadge status=hook.status /></td>
                <td data-label="Events" class="muted">
                    {if hook.events.is_empty() { "All".to_owned() } else { counted(hook.events.len(), "event") }}
                </td>
                <td data-label="Added"><Time at=hook.created_at /><By name=&hook.created_by.name /></td>
            </tr>
        }
        .into_any()
    });
    let rows = rows.collect_any();
    let list = if hooks.is_empty() {
        let advice = "Add one, and your application hears at once when someone joins, changes role or leaves.";
        view! { <Empty symbol=Symbol::Bolt title="No webhooks" advice /> }.into_any()
    } else {
        view! { <Table caption="Webhooks" head=columns(&["URL", "Status", "Events", "Added"])>{rows}</Table> }
            .into_any()
    };
    let denial = inside.denial(Act::Use(Permission::ActivityView));
    let body = view! {
        <PageHeader title="Webhooks" summary="Activity entries, signed and sent to your own servers.">
            <MainAction label="Add webhook" denial />
        </PageHeader>
        {list}
        {(inside.place.dialog() == "create").then(|| view! { <Creation /> })}
    };
    Ok(Page::new("Webhooks", body))
}

#[component]
fn Creation() -> impl IntoView {
    let chosen = Scene::current().typed(CreateWebhook::PATH, "events[]").unwrap_or_default();
    let boxes = Action::ALL.iter().map(|action| {
        let is_chosen = chosen.iter().any(|name| name == action.as_str());
        view! { <label><input type="checkbox" name="events[]" value=action.as_str() checked=is_chosen />{action_label(*action)}</label> }
    });
    let (boxes, is_open) = (boxes.collect_any(), !chosen.is_empty());
    view! {
        <FormDialog action=CreateWebhook::PATH title="Add a webhook" confirm="Add webhook">
            <Field name="url" label="URL" takes=Takes::Verbatim("url") placeholder="https://example.com/hooks/muster" autofocus=true />
            <FieldGroup field=FieldState::new("events") label="Events" hint=Some("With none chosen, all are sent.")>
                <details open=is_open><summary>"Choose events"</summary><div class="checkboxes">{boxes}</div></details>
            </FieldGroup>
        </FormDialog>
    }
}

#[server(prefix = "/actions", endpoint = "create-webhook", protocol = Tab)]
async fn create_webhook(
    tenant: String,
    url: String,
    #[server(default)] events: Vec<Action>,
) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let (hook, secret) = webhooks::create(&app, &actor, &NewWebhook { url, events: Some(events) }).await?;
    Ok(Outcome::opening("secret")
        .carrying("secret", secret)
        .then(format!("/t/{}/webhooks/{}", actor.tenant.id, hook.id)))
}
