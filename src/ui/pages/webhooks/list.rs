use super::state_badge;
use crate::{
    model::{Keyword, activity::Action},
    service::webhooks::{self, NewWebhook},
    ui::pages::{activity::action_label, prelude::*},
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let hooks = webhooks::list(inside.app(), &inside.actor).await?;
    let rows = hooks.iter().map(|hook| {
        view! {
            <tr id=format!("webhook-{}", hook.id)>
                <th scope="row"><a href=inside.url(format_args!("/webhooks/{}", hook.id))>{hook.url.clone()}</a></th>
                <td data-label="Status">{state_badge(hook.status)}</td>
                <td data-label="Events" class="muted">
                    {if hook.events.is_empty() { "All".to_owned() } else { counted(hook.events.len(), "event") }}
                </td>
                <td data-label="Added">{time(hook.created_at, inside.now)}<small>"by "{name(&hook.created_by.name)}</small></td>
            </tr>
        }
        .into_any()
    });
    let list = if hooks.is_empty() {
        empty(
            Icon::Bolt,
            "No webhooks",
            "Add one, and your application hears at once when someone joins, changes role or leaves.",
            (),
        )
    } else {
        table("Webhooks", columns(["URL", "Status", "Events", "Added"]), rows.collect())
    };
    let action =
        main_action(inside.place.opening("create"), "Add webhook", inside.denial(Act::Use(Permission::ActivityView)));
    let header = page_header("Webhooks", "Activity entries, signed and sent to your own servers.", action);
    Ok(Page::new("Webhooks", (header, list, (inside.place.dialog() == "create").then(|| creation(&inside)))))
}

fn creation(inside: &Inside) -> AnyView {
    let form = inside.form(CreateWebhook::PATH);
    let chosen = form.typed("events[]").unwrap_or_default();
    let boxes = Action::ALL.iter().map(|action| {
        view! {
            <label>
                <input
                    type="checkbox"
                    name="events[]"
                    value=action.as_str()
                    checked=chosen.contains(&action.as_str())
                />
                {action_label(*action)}
            </label>
        }
    });
    let events = view! {
        <details open=!chosen.is_empty()>
            <summary>"Choose events"</summary>
            <div class="checkboxes">{boxes.collect_view()}</div>
        </details>
    };
    let fields = (
        form.field("url", "URL").placeholder("https://example.com/hooks/muster").focused().verbatim("url"),
        form.field("events", "Events").hint("With none chosen, all are sent.").group(events),
    );
    form.dialog("Add a webhook", fields, "Add webhook")
}

#[server(prefix = "/actions", endpoint = "create-webhook")]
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
