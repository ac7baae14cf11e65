use crate::{
    model::SessionId,
    service::accounts::sessions::{self, Session},
    ui::pages::prelude::*,
};

pub fn list(visit: &Visit, sign_ins: &[Session]) -> AnyView {
    let lines = sign_ins.iter().map(|session| {
        let origin = if session.from_invitation { "Opened by an invitation’s link " } else { "Signed in " };
        let times = view! {
            {origin}{time(session.created_at, visit.now)}", last used "{time(session.last_used_at, visit.now)}
        };
        let control = if session.current {
            badge(Tone::Good, "This browser")
        } else {
            visit.form(EndSignIn::PATH).with("id", session.id).button("button", "End sign-in")
        };
        setting(&session.device, times, control)
    });
    let end_all = (sign_ins.len() > 1).then(|| {
        let button = visit.form(EndOtherSignIns::PATH).button("button", "End all others");
        setting("Everywhere else", "Use this if a device is lost.", button)
    });
    (lines.collect_view(), end_all).into_any()
}

#[server(prefix = "/actions", endpoint = "end-sign-in")]
async fn end_sign_in(id: SessionId) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    sessions::end(&caller.app, &signed_in, id).await?;
    Ok(Outcome::saying("That sign-in has ended."))
}

#[server(prefix = "/actions", endpoint = "end-other-sign-ins")]
async fn end_other_sign_ins() -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    sessions::end_others(&caller.app, &signed_in).await?;
    Ok(Outcome::saying("Your other sign-ins have ended."))
}
