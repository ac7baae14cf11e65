//! Who was put out of a tenant stays out, until someone there invites or approves them.

use crate::{
    db::{Statement, sql},
    model::{Email, Error, Person, Result, Role, TenantId, User, UserId, activity::Action, member::Member},
    service::{change::Change, keys::token_hash, roles},
};

/// Without the secret key, so that it outlasts a change of that.
fn address_hash(tenant: &TenantId, email: &Email) -> String {
    token_hash(&format!("{tenant} {email}"))
}

/// `start` is followed by the condition for a person's rows: by their account, by their address on any account, or by
/// the account that the directory has under that address.
fn about(start: &'static str, tenant: &TenantId, user: &User) -> Statement {
    sql(start)
        .push(
            " (tenant_id = $1 AND address_hash = $2 OR user_id = $3 AND tenant_id = $1 OR user_id = (SELECT user_id
                 FROM directory_users WHERE tenant_id = $1 AND email = $4) AND tenant_id = $1
                 OR user_id = (SELECT user_id FROM directory_users WHERE tenant_id = $1 AND user_name = $4)
                 AND tenant_id = $1)",
        )
        .bind(tenant)
        .bind(address_hash(tenant, &user.email))
        .bind(user.id)
        .bind(&user.email)
}

pub fn insert(tenant: &TenantId, person: &Person, by_operator: bool) -> Statement {
    sql("INSERT INTO removals (tenant_id, address_hash, user_id, by_operator) VALUES ($1, $2, $3, $4)
         ON CONFLICT DO NOTHING")
    .bind(tenant)
    .bind(address_hash(tenant, &person.email))
    .bind(person.id)
    .bind(by_operator)
}

/// How a membership ends replaces what was noted of an earlier one.
pub(super) async fn note(change: &mut Change<'_>, member: &Member, ending: Action) -> Result<()> {
    about("DELETE FROM removals WHERE", &change.tenant.id, &member.user).run(change).await?;
    let is_put_out = ending == Action::MemberRemoved || !member.is_active();
    // Leaving and coming back by a link must not shed an end date. The operator may still add such a person.
    if is_put_out || member.access_expires_at.is_some() {
        let by_operator = !is_put_out || change.is_by_operator && member.is_active();
        let addresses =
            sql("SELECT DISTINCT email FROM member_states WHERE tenant_id = $1 AND member_id = $2 AND email <> $3");
        let earlier: Vec<Email> =
            addresses.bind(&change.tenant.id).bind(member.id).bind(&member.user.email).all(change).await?;
        for email in earlier.into_iter().chain([member.user.email.clone()]) {
            insert(&change.tenant.id, &Person { email, ..member.user.to_person() }, by_operator).defer(change).await?;
        }
    }
    Ok(())
}

/// For someone who comes back without anyone deciding it, which must not undo a change of their role.
pub async fn left_with_less(change: &mut Change<'_>, user: &User, offered: &Role) -> Result<bool> {
    let last = sql("SELECT role_id FROM member_states WHERE tenant_id = $1 AND user_id = $2 ORDER BY id DESC LIMIT 1");
    let Some(last) = last.bind(&change.tenant.id).bind(user.id).optional(change).await? else { return Ok(false) };
    Ok(roles::book_within(change).await?.get(last).is_none_or(|last| !last.permissions.covers(offered.permissions)))
}

/// For a user whom the directory has deleted, and who is no member. They need not have an account, or an address.
pub async fn note_deleted(
    change: &mut Change<'_>,
    id: Option<UserId>,
    address: Option<Email>,
    user_name: &str,
) -> Result<()> {
    let own = sql("SELECT email FROM users WHERE id = $1").bind(id).optional(change).await?;
    for email in own.into_iter().chain(address).chain(Email::parse(user_name).ok()) {
        let person = Person { id: id.unwrap_or(UserId(0)), name: String::new(), email };
        insert(&change.tenant.id, &person, false).run(change).await?;
    }
    Ok(())
}

pub async fn exists(change: &mut Change<'_>, user: &User) -> Result<bool> {
    about("SELECT EXISTS (SELECT 1 FROM removals WHERE", &change.tenant.id, user).push(")").one(change).await
}

/// With `undoes_own`, the operator may bring back someone whom the operator removed.
pub(super) async fn refuse_return(change: &mut Change<'_>, user: &User, undoes_own: bool) -> Result<()> {
    let removals: Vec<bool> =
        about("SELECT by_operator FROM removals WHERE", &change.tenant.id, user).all(change).await?;
    if removals.into_iter().all(|by_operator| by_operator && undoes_own) {
        return Ok(());
    }
    let message = format!("{} was removed from this organization. Someone there has to invite them again.", user.email);
    Err(Error::conflict("member_removed", message))
}
