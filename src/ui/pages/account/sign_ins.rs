use crate::{
    model::SessionId,
    service::accounts::sessions::{self, Session},
    ui::pages::prelude::*,
};

pub fn list(sign_ins: &[Session]) -> AnyView {
    let lines = sign_ins.iter().map(|session| {
        let (id, origin) = (
            session.id,
            if session.from_invitation {
                "Opened by an invitation link "
            } else if session.from_sso {
                "Signed in by single sign-on "
            } else {
                "Signed in "
            },
        );
        let description =
            view! { {origin}<Time at=session.created_at />", last used "<Time at=session.last_used_at /> };
        let control = if session.current {
            view! { <Badge tone=Tone::Good text="This browser" /> }.into_any()
        } else {
            view! { <PostButton action=EndSignIn::PATH label="End session"><Hidden name="id" value=id /></PostButton> }
                .into_any()
        };
        view! { <Setting title=&session.device description>{control}</Setting> }
    });
    let end_all = (sign_ins.len() > 1).then(|| {
        view! {
            <Setting title="Everywhere else" description="Use this if a device is lost.">
                <PostButton action=EndOtherSignIns::PATH label="End all others" />
            </Setting>
        }
    });
    (lines.collect_any(), end_all).into_any()
}

#[server(prefix = "/actions", endpoint = "end-sign-in", protocol = Tab)]
async fn end_sign_in(id: SessionId) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    sessions::end(&caller.app, &signed_in, id).await?;
    Ok(Outcome::saying("That session has ended."))
}

#[server(prefix = "/actions", endpoint = "end-other-sign-ins", protocol = Tab)]
async fn end_other_sign_ins() -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    sessions::end_others(&caller.app, &signed_in).await?;
    Ok(Outcome::saying("Your other sessions have ended."))
}
