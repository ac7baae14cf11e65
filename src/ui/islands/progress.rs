use crate::{
    model::invitation::MailProgress,
    ui::{browser::dom, prelude::*},
};

#[server(prefix = "/actions", endpoint = "count-deliveries", protocol = Tab)]
async fn count_deliveries(tenant: String) -> Result<MailProgress, Failure> {
    let (app, actor) = member(&tenant).await?;
    Ok(crate::service::invitations::list::mail_progress(&app, &actor).await?)
}

/// Follows the mail of `total` invitations that were just queued.
#[island]
pub fn DeliveryProgress(tenant: String, total: i64, queued: i64) -> impl IntoView {
    let counts = RwSignal::new(MailProgress { queued, failed: 0, waiting_because: None });
    let follow = move |tenant: String| async move {
        loop {
            match count_deliveries(tenant.clone()).await {
                Ok(now) if now.queued == 0 => break counts.set(now),
                Ok(now) => counts.set(now),
                Err(failure) if failure.is_final() => break,
                Err(_) => {}
            }
            dom::pause(std::time::Duration::from_secs(1)).await;
        }
    };
    Effect::new(move || dom::spawn(follow(tenant.clone())));
    let done = move || (total - counts.read().queued).max(0);
    let status = move || match counts.get() {
        MailProgress { queued: 0, failed: 0, .. } => "All emails were sent.".to_owned(),
        MailProgress { queued: 0, failed, .. } => {
            format!("Sending has finished. Invitations that could not be delivered: {failed}.")
        }
        MailProgress { waiting_because, .. } => format!(
            "Sent {} of {total} emails. You can leave this page. {}",
            done(),
            waiting_because.unwrap_or_default()
        ),
    };
    view! {
        <div class="progress">
            <progress max=total value=done aria-label="Emails sent"></progress>
            <p role="status">{status}</p>
        </div>
    }
}
