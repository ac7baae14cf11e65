//! Erasing a person: their account goes, and their names and addresses are replaced wherever they are stored.

mod find;
mod logs;
mod records;

use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::{access, log};
use crate::{
    db::{Conn, Statement, sql},
    model::{
        Email, Error, Result, TenantId, User, UserId,
        erasure::Identity,
        error::{ForField, Kind},
        operator::OperatorAction,
        text::{counted, isolated},
    },
    service::{
        App, Operator,
        accounts::{self, Account, profile},
        change::By,
    },
};

// A misspelt `dry_run` would erase.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ErasureRequest {
    #[schema(examples("jane@example.com"))]
    pub email: String,
    /// Only says what would be erased.
    #[serde(default)]
    pub dry_run: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Erasure {
    /// False for a dry run.
    pub erased: bool,
    /// Whether an account was still there.
    pub had_account: bool,
    /// The account with this address, and the deleted ones that had it. Empty for someone who was only invited.
    pub user_ids: Vec<UserId>,
    /// This address, and the accounts' earlier ones.
    pub emails: Vec<Email>,
    /// The organizations whose activity log names them.
    pub tenants: Vec<TenantId>,
    /// How many activity entries name them.
    #[schema(examples(12))]
    pub entries: usize,
    /// How many open invitations to these addresses go.
    #[schema(examples(0))]
    pub invitations: i64,
}

impl Erasure {
    /// What there is to erase, in sentences.
    pub fn summary(&self) -> String {
        let deleted = self.user_ids.len() - usize::from(self.had_account);
        let accounts = match (self.had_account, deleted) {
            (true, 0) => "1 account".to_owned(),
            (true, _) => format!("1 account and {}", counted(deleted, "deleted account")),
            (false, 0) => "No account".to_owned(),
            (false, _) => counted(deleted, "deleted account"),
        };
        let emails: Vec<_> = self.emails.iter().map(Email::to_unicode).collect();
        let entries = if self.entries == 1 { "entry" } else { "entries" };
        let (count, tenants) = (self.entries, counted(self.tenants.len(), "organization"));
        let invitations = match usize::try_from(self.invitations) {
            Ok(open @ 1..) => format!(" {}.", counted(open, "open invitation")),
            _ => String::new(),
        };
        format!(
            "{accounts}. {count} activity {entries} in {tenants}.{invitations} Email addresses: {}.",
            emails.join(", ")
        )
    }
}

/// Appends a condition that `column` may hold one of the addresses, however it is encoded. It finds too much.
fn or_mentioning(query: Statement, column: &'static str, identity: &Identity) -> Statement {
    identity.addresses.iter().flat_map(|email| [email.to_string(), email.to_unicode()]).fold(query, |query, email| {
        let pattern: String = email.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '%' }).collect();
        query.push(" OR LOWER(").push(column).push(") LIKE ").push_bind(format!("%{pattern}%"))
    })
}

/// Like [`or_mentioning`], and for JSON that may hold one of the ids.
fn with_ids(query: Statement, column: &'static str, identity: &Identity) -> Statement {
    let patterns = identity.ids.iter().flat_map(|id| [format!("%id\":{id},%"), format!("%id\":{id}}}%")]);
    let query =
        patterns.fold(query, |query, pattern| query.push(" OR ").push(column).push(" LIKE ").push_bind(pattern));
    or_mentioning(query, column, identity)
}

async fn check_erasable(conn: &mut Conn, operator: &Operator, user: &User) -> Result<()> {
    if access::with_console(conn).await?.iter().any(|other| other.id == user.id) {
        access::refuse_key(operator, "do this to an operator’s account")?;
    }
    let owned = sql("SELECT t.name FROM members m JOIN tenants t ON t.id = m.tenant_id
                     WHERE m.user_id = $1 AND m.role_id = 1 ORDER BY t.id LIMIT 1");
    owned.bind(user.id).optional::<String>(conn).await?.map_or(Ok(()), |name| {
        let message = format!("This account owns {}. Transfer or delete that organization first.", isolated(&name));
        Err(Error::conflict("owns_organization", message))
    })
}

pub async fn erase(app: &App, operator: &Operator, request: &ErasureRequest) -> Result<Erasure> {
    let email = Email::parse(&request.email).for_field("email")?;
    // The search reads whole tables, so it is done before the transaction.
    let conn = &mut app.db.reader();
    let account = Account::find(conn, &email).await?.map(|account| account.user);
    if let Some(user) = &account {
        check_erasable(conn, operator, user).await?;
    }
    let identity = find::identity(conn, &email, account.as_ref()).await?;
    let counts = logs::count(conn, &identity).await?;
    if identity.ids.is_empty() && counts.is_empty() && !records::mention(conn, &identity).await? {
        let message =
            format!("Nothing is stored about {email}, unless it is an earlier address of an existing account.");
        return Err(Error::refused(Kind::NotFound, "not_found", message).at("email"));
    }
    let erasure = Erasure {
        erased: !request.dry_run,
        had_account: account.is_some(),
        user_ids: identity.ids.iter().copied().collect(),
        emails: identity.addresses.iter().cloned().collect(),
        entries: counts.values().sum(),
        tenants: counts.into_keys().collect(),
        invitations: records::open_invitations(conn, &identity).await?,
    };
    if erasure.erased {
        Box::pin(carry_out(app, operator, &email, account, &identity)).await?;
    }
    Ok(erasure)
}

async fn carry_out(
    app: &App,
    operator: &Operator,
    email: &Email,
    found: Option<User>,
    identity: &Identity,
) -> Result<()> {
    let mut work = operator.begin(app).await?;
    let account = Account::lock_by_email(&mut work, email).await?.map(|account| account.user);
    if account != found {
        return Err(accounts::changed_just_now());
    }
    let tenants = find::lock_tenants(&mut work, identity).await?;
    work = records::drop_from_directories(work, identity).await?;
    if let Some(user) = &account {
        check_erasable(&mut work, operator, user).await?;
        work = profile::remove(work, user, By::Operator).await?;
    }
    // Before the rest, since operators can erase themselves.
    log::record(&mut work, operator, OperatorAction::UserErased, json!({"user_ids": identity.ids})).await?;
    for tenant in &tenants {
        work = logs::erase_in(work, tenant, identity).await?;
    }
    records::erase(&mut work, identity).await?;
    work.commit().await
}
