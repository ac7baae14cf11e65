use crate::ui::{browser::dom, prelude::*};

/// How many invitations still wait for their mail, and how many the mail server refused.
#[server(prefix = "/actions", endpoint = "count-deliveries", client = Tab)]
async fn count_deliveries(tenant: String) -> Result<(i64, i64), Failure> {
    use crate::{model::invitation::Delivery, service::invitations::list};

    let (app, actor) = member(&tenant).await?;
    let counts = list::deliveries(&app, &actor).await?;
    let count = |delivery| counts.get(&delivery).copied().unwrap_or_default();
    Ok((count(Delivery::Queued), count(Delivery::Failed)))
}

/// Follows the mail of `total` invitations that were just queued.
#[island]
pub fn DeliveryProgress(tenant: String, total: i64, queued: i64) -> impl IntoView {
    let counts = RwSignal::new((queued, 0));
    let follow = move |tenant: String| async move {
        loop {
            match count_deliveries(tenant.clone()).await {
                Ok(now @ (0, _)) => break counts.set(now),
                Ok(now) => counts.set(now),
                Err(failure) if failure.is_final() => break,
                Err(_) => {}
            }
            dom::pause(std::time::Duration::from_secs(1)).await;
        }
    };
    Effect::new(move || leptos::task::spawn_local(follow(tenant.clone())));
    let done = move || (total - counts.get().0).max(0);
    let status = move || match counts.get() {
        (0, 0) => "All mail has gone out.".to_owned(),
        (0, failed) => format!("Sending is over. Invitations whose mail was refused: {failed}."),
        _ => format!("Mail has gone out for {} of {total}. You can leave this page.", done()),
    };
    view! {
        <div class="progress">
            <progress max=total value=done aria-label="Mail sent"></progress>
            <p role="status">{status}</p>
        </div>
    }
}
