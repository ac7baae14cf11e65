use leptos::prelude::*;

/// How many invitations still wait for their mail, and how many the mail server refused.
#[server(prefix = "/actions", endpoint = "count-deliveries")]
async fn count_deliveries(tenant: String) -> Result<(i64, i64), Trouble> {
    use crate::{model::invitation::Delivery, service::invitations::list, ui::plumbing::action::member};

    let (app, actor) = member(&tenant).await?;
    let counts = list::deliveries(&app, &actor).await?;
    let count = |delivery| counts.get(&delivery).copied().unwrap_or_default();
    Ok((count(Delivery::Queued), count(Delivery::Failed)))
}

#[cfg(feature = "ssr")]
type Trouble = crate::ui::plumbing::action::Failure;
/// The browser only tries again, whatever went wrong.
#[cfg(not(feature = "ssr"))]
type Trouble = ServerFnError;

/// Follows the mail of `total` invitations that were just queued.
#[island]
pub fn DeliveryProgress(tenant: String, total: i64, queued: i64) -> impl IntoView {
    let counts = RwSignal::new((queued, 0));
    let bar = NodeRef::<leptos::html::Progress>::new();
    #[cfg(feature = "hydrate")]
    leptos::task::spawn_local(async move {
        while bar.get_untracked().is_some_and(|bar| bar.is_connected()) {
            if let Ok(now) = count_deliveries(tenant.clone()).await {
                counts.set(now);
                if now.0 == 0 {
                    break;
                }
            }
            crate::ui::browser::dom::pause(1000).await;
        }
    });
    #[cfg(not(feature = "hydrate"))]
    drop(tenant);
    let done = move || (total - counts.get().0).max(0);
    let status = move || match counts.get() {
        (0, 0) => "All mail has gone out.".to_owned(),
        (0, failed) => format!("Sending is over. Invitations whose mail was refused: {failed}."),
        _ => format!("Mail has gone out for {} of {total}. You can leave this page.", done()),
    };
    view! {
        <div class="progress">
            <progress node_ref=bar max=total value=done aria-label="Mail sent"></progress>
            <p role="status">{status}</p>
        </div>
    }
}
