//! The members on an organization's page, and what the operator does to them.

use super::{Confirmation, typed_account, user_url};
use crate::{
    model::{MemberId, RoleBook, RoleId, TenantId, UserId, member::Member},
    service::operator::members::{self, NewMember},
    ui::{
        islands::team::row::{MemberState, temporary_note},
        pages::prelude::*,
        plumbing::edit::Named,
    },
};

pub fn row(member: &Member) -> AnyView {
    let (id, user) = (member.id.0, member.user.clone());
    let denial = member.is_owner().then(|| "This is the Owner. Make another member the Owner first.".to_owned());
    let promotion = (!member.is_owner()).then(|| view! { <DialogLink dialog="owner" id>"Make Owner"</DialogLink> });
    view! {
        <tr>
            <th scope="row">
                <Identity user=user.id name=user.name.clone() email=user.email href=user_url(user.id) />
            </th>
            <td data-label="Role"><Name text=member.role.title() />{temporary_note(member)}</td>
            <td data-label="Status"><MemberState member=member.clone() /></td>
            <td data-label="Last active" class="muted"><Time at=member.last_active_at /></td>
            <td data-label="Joined" class="muted"><Time at=member.joined_at /></td>
            <td class="row-actions">
                <Menu row=id.to_string() subject=user.name>
                    <MenuItem label="Change role" dialog="role" id denial=denial.clone() />
                    {promotion}
                    <MenuItem label="Remove" dialog="remove" id denial />
                </Menu>
            </td>
        </tr>
    }
    .into_any()
}

pub fn dialog(visit: &Visit, tenant: &TenantId, shown: &[Member], roles: &RoleBook) -> Option<AnyView> {
    let (organization, choices) = (tenant.to_string(), role_choices(roles.assignable()));
    if visit.place.dialog() == "add" {
        let value = visit.app().catalogue.default_role.to_string();
        let hint = "They need an account already. They get access immediately, and no email.";
        let dialog = view! {
            <FormDialog action=AddMember::PATH title="Add a member" confirm="Add member">
                <Field name="email" label="Email address" takes=Takes::Verbatim("off") hint autofocus=true />
                <SelectField name="role_id" label="Role" choices value />
                <Hidden name="organization" value=organization />
            </FormDialog>
        };
        return Some(dialog.into_any());
    }
    let member = shown.iter().find(|member| Some(member.id.0) == visit.place.dialog_id())?;
    let (id, user, role, name) = (member.id, member.user.id, member.role.id, isolated(&member.user.name));
    let is_temporary = member.role_until.is_some();
    let which = view! { <Hidden name="organization" value=organization /><Hidden name="id" value=id /> };
    Some(match visit.place.dialog() {
        "role" => view! {
            <FormDialog
                action=ChangeMemberRole::PATH
                title=format!("Change the role of {name}")
                confirm="Change role"
                is_edit=true
            >
                {is_temporary.then(|| view! { <Notice>"Their role is temporary. The one that you choose is permanent."</Notice> })}
                <SelectField name="role_id" label="Role" choices value=role.to_string() autofocus=true />
                {which}
            </FormDialog>
        }
        .into_any(),
        "owner" => {
            let (title, consequence) =
                (format!("Make {name} the Owner?"), "The current Owner becomes an Admin, and is told by email.");
            view! {
                <Confirmation action=SetOwner::PATH title confirm="Make Owner" consequence>
                    {which}<Hidden name="user_id" value=user />
                </Confirmation>
            }
            .into_any()
        }
        "remove" => {
            let consequence = "They lose access to this organization immediately, and their API keys in it end.";
            let title = format!("Remove {name}?");
            view! {
                <Confirmation action=RemoveMember::PATH title confirm="Remove" consequence is_grave=true>
                    {which}
                </Confirmation>
            }
            .into_any()
        }
        _ => return None,
    })
}

#[server(prefix = "/actions", endpoint = "operator-add-member", protocol = Tab)]
async fn add_member(organization: String, email: String, role_id: RoleId) -> Result<Outcome, Failure> {
    let (app, operator) = operator().await?;
    let form = NewMember { user_id: typed_account(&app, &operator, &email).await?, role_id };
    let user = members::add(&app, &operator, &organization, &form).await?.user;
    let caveat = if user.email_verified { "" } else { " They get in once their email address is verified." };
    Ok(Outcome::saying(format!("Added {}.{caveat}", isolated(&user.name))))
}

#[server(prefix = "/actions", endpoint = "operator-change-role", protocol = Tab)]
async fn change_member_role(
    organization: String,
    id: MemberId,
    role_id: RoleId,
    #[server(default)] original: Originals,
) -> Result<Outcome, Failure> {
    let ((app, operator), mut edit) = (operator().await?, Edit::new(original));
    let (tenant, current) = members::get(&app, &operator, &organization, id).await?;
    let role = Named { value: current.role.id.to_string(), name: isolated(&current.role.title()) };
    edit.chosen("role_id", &role_id.to_string(), &role);
    edit.refuse_conflicts_in(&app, &tenant, None, Edited::MemberRole(current.user.id)).await?;
    let Member { user, role, .. } = members::change_role(&app, &operator, &organization, id, role_id).await?;
    Ok(Outcome::saying(format!("{} now has the role {}.", isolated(&user.name), isolated(&role.title()))))
}

#[server(prefix = "/actions", endpoint = "operator-set-owner", protocol = Tab)]
async fn set_owner(organization: String, user_id: UserId) -> Result<Outcome, Failure> {
    let (app, operator) = operator().await?;
    let owner = members::set_owner(&app, &operator, &organization, user_id).await?;
    Ok(Outcome::saying(format!("{} is now the Owner.", isolated(&owner.user.name))))
}

#[server(prefix = "/actions", endpoint = "operator-remove-member", protocol = Tab)]
async fn remove_member(organization: String, id: MemberId) -> Result<Outcome, Failure> {
    let (app, operator) = operator().await?;
    let removed = members::remove(&app, &operator, &organization, id).await?;
    Ok(Outcome::saying(format!("Removed {}.", isolated(&removed.user.name))))
}
