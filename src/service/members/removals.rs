//! Who was put out of a tenant stays out, until someone there invites them again.

use crate::{
    db::{Statement, sql},
    model::{Email, Error, Person, Result, TenantId, User, activity::Action, member::Member},
    service::{change::Change, keys::token_hash},
};

/// Without the secret key, so that it outlasts a change of that.
fn address_hash(tenant: &TenantId, email: &Email) -> String {
    token_hash(&format!("{tenant} {email}"))
}

/// `start` is followed by the condition for a person's rows: by their account, or by their address on any account.
fn about(start: &'static str, tenant: &TenantId, user: &User) -> Statement {
    sql(start)
        .push(" (tenant_id = $1 AND address_hash = $2 OR user_id = $3 AND tenant_id = $1)")
        .bind(tenant)
        .bind(address_hash(tenant, &user.email))
        .bind(user.id)
}

pub fn insert(tenant: &TenantId, person: &Person, by_operator: bool) -> Statement {
    sql("INSERT INTO removals (tenant_id, address_hash, user_id, by_operator) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING")
        .bind(tenant)
        .bind(address_hash(tenant, &person.email))
        .bind(person.id)
        .bind(by_operator)
}

/// How a membership ends replaces what was noted of an earlier one.
pub(super) async fn note(change: &mut Change<'_>, member: &Member, ending: Action) -> Result<()> {
    about("DELETE FROM removals WHERE", &change.tenant.id, &member.user).run(change).await?;
    if ending == Action::MemberRemoved || !member.is_active() {
        let by_operator = change.is_by_operator && member.is_active();
        insert(&change.tenant.id, &member.user.to_person(), by_operator).defer(change).await?;
    }
    Ok(())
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
