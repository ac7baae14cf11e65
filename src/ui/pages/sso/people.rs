//! Who is linked to the identity provider.

use crate::{
    model::IdentityId,
    service::sso::identities::{self, LinkedIdentities, LinkedIdentity},
    ui::pages::prelude::*,
};

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let LinkedIdentities { identities, total } =
        identities::list(inside.app(), &inside.actor, &inside.place.query()?).await?;
    let named = identities
        .iter()
        .find(|linked| inside.place.dialog() == "unlink" && inside.place.dialog_id() == Some(linked.id.0));
    let dialog = named.map(|LinkedIdentity { id, user, .. }| {
        let (id, title) = (*id, format!("Unlink {}?", isolated(&user.name)));
        view! {
            <FormDialog action=UnlinkIdentity::PATH title confirm="Unlink" is_grave=true>
                <p>
                    "Their single sign-on sessions end here. Whoever next signs in with their email address is linked in their place."
                </p>
                <Hidden name="id" value=id />
            </FormDialog>
        }
    });
    let row = |LinkedIdentity { id, subject, user, member_id, created_at }| {
        view! {
            <tr>
                <th scope="row"><Identity user=user.id name=user.name email=user.email /></th>
                <td data-label="ID at the provider"><code class="wrap-anywhere">{subject}</code></td>
                <td data-label="Linked" class="muted">
                    <Time at=created_at />{member_id.is_none().then(|| view! { <small>"Not a member"</small> })}
                </td>
                <td class="row-actions"><DialogLink dialog="unlink" id=id.0 class="button">"Unlink"</DialogLink></td>
            </tr>
        }
    };
    let list = match (identities.into_iter().map(row).collect_any(), inside.place.has_any(&["q", "page"])) {
        (rows, _) if !rows.is_empty() => view! {
            <Table caption="Linked people" head=columns(&["Name", "ID at the provider", "Linked", ""])>{rows}</Table>
        }
        .into_any(),
        (_, true) => view! { <NothingMatches /> }.into_any(),
        (_, false) => view! { <Empty symbol=Symbol::People title="Nobody has used single sign-on yet" /> }.into_any(),
    };
    let body = view! {
        <BackLink href=inside.url("/sso") label="Single sign-on" />
        <PageHeader title="Linked people" summary="Each account is linked to one user of your identity provider." />
        <Filters><Search label="Search by name or email" /></Filters>
        {list}
        <Pager total=usize::try_from(total).unwrap_or_default() />
        {dialog}
    };
    Ok(Page::new("Linked people", body))
}

#[server(prefix = "/actions", endpoint = "unlink-identity", protocol = Tab)]
async fn unlink_identity(tenant: String, id: IdentityId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    identities::unlink(&app, &actor, id).await?;
    Ok(Outcome::saying("The account is unlinked."))
}
