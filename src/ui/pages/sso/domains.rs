use crate::{
    model::DomainId,
    service::sso::domains::{self, Domain},
    ui::{islands::Copyable, pages::prelude::*},
};

pub fn step(held: &[Domain]) -> AnyView {
    let line = |Domain { id, domain, record_name, record_value, verified, .. }: Domain| {
        let (tone, text) = if verified { (Tone::Good, "Verified") } else { (Tone::Caution, "Not verified") };
        let verify = (!verified).then(|| {
            view! {
                <PostButton action=VerifyDomain::PATH label="Verify" class="button primary">
                    <Hidden name="id" value=id />
                </PostButton>
            }
        });
        let record = (!verified).then(|| {
            view! {
                <div class="step">
                    <p class="muted">"Add this TXT record at your DNS provider, then press Verify."</p>
                    <dl>
                        <dt>"Name"</dt>
                        <dd><Copyable text=record_name /></dd>
                        <dt>"Value"</dt>
                        <dd><Copyable text=record_value /></dd>
                    </dl>
                </div>
            }
        });
        view! {
            <Setting title=domain description=view! { <Badge tone text /> }>
                <DialogLink dialog="remove-domain" id=id.0 class="button">"Remove"</DialogLink>
                {verify}
            </Setting>
            {record}
        }
    };
    let class = if held.is_empty() { "button primary" } else { "button" };
    view! {
        {held.iter().cloned().map(line).collect_any()}
        <div class="step">
            <Form action=AddDomain::PATH>
                <Field
                    name="domain"
                    label="Domain"
                    takes=Takes::Verbatim("off")
                    placeholder="example.com"
                    hint="Your provider can sign in only people with an email address at a verified domain."
                />
                <Submit label="Add domain" class />
            </Form>
        </div>
    }
    .into_any()
}

pub fn dialog(inside: &Inside, held: &[Domain], is_required: bool) -> Option<AnyView> {
    let is_named =
        |domain: &&Domain| inside.place.dialog() == "remove-domain" && inside.place.dialog_id() == Some(domain.id.0);
    let Domain { id, domain, verified, .. } = held.iter().find(is_named)?.clone();
    Some(view! {
        <FormDialog action=RemoveDomain::PATH title=format!("Remove {domain}?") confirm="Remove domain" is_grave=true>
            <p>
                "People at this domain who have not yet used single sign-on can no longer do so. Another organization can then verify it."
            </p>
            {(verified && is_required).then(|| view! {
                <Notice tone=Tone::Caution>
                    "Single sign-on stays required for the members at this domain. Those who have not used it cannot get in until you make it optional."
                </Notice>
            })}
            <Hidden name="id" value=id />
        </FormDialog>
    }.into_any())
}

#[server(prefix = "/actions", endpoint = "add-domain", protocol = Tab)]
async fn add_domain(tenant: String, domain: String) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    Ok(Outcome::saying(format!("Added {}. Now add its TXT record.", domains::add(&app, &actor, &domain).await?.domain)))
}

#[server(prefix = "/actions", endpoint = "verify-domain", protocol = Tab)]
async fn verify_domain(tenant: String, id: DomainId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    Ok(Outcome::saying(format!("{} is verified.", domains::verify(&app, &actor, id).await?.domain)))
}

#[server(prefix = "/actions", endpoint = "remove-domain", protocol = Tab)]
async fn remove_domain(tenant: String, id: DomainId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    domains::remove(&app, &actor, id).await?;
    Ok(Outcome::saying("The domain is removed."))
}
