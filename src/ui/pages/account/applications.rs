use crate::{
    model::ApplicationSessionId,
    service::applications::sessions::{self, ApplicationSession},
    ui::pages::prelude::*,
};

pub fn panel(applications: Vec<ApplicationSession>) -> Option<AnyView> {
    let line = |ApplicationSession { id, name, tenant, device, created_at, .. }| {
        let description = view! { <Name text=tenant.name />" · "{device}" · Signed in "<Time at=created_at /> };
        view! {
            <Setting title=name description>
                <PostButton action=SignOutOfApplication::PATH label="Sign out of application">
                    <Hidden name="id" value=id />
                </PostButton>
            </Setting>
        }
    };
    let lines = applications.into_iter().map(line).collect_any();
    (!lines.is_empty()).then(|| view! { <Panel title="Applications">{lines}</Panel> }.into_any())
}

#[server(prefix = "/actions", endpoint = "sign-out-of-application", protocol = Tab)]
async fn sign_out_of_application(id: ApplicationSessionId) -> Result<Outcome, Failure> {
    let (caller, signed_in) = account().await?;
    sessions::end(&caller.app, &signed_in, id).await?;
    Ok(Outcome::saying("You are signed out of that application."))
}
