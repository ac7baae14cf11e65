//! Large changes, which go in short transactions so that others' writes come in between.
//!
//! The first transaction checks everything, and stores what is left to do. Each later one does a part of that and
//! strikes it out. So the request and any instance's worker can both go on with it, and a crash only interrupts it.

use futures_util::future::BoxFuture;
use serde::{Serialize, de::DeserializeOwned};

use super::{app::App, change::Change, trail};
use crate::{
    db::{Conn, Insert, Statement, sql, values},
    model::{Error, Keyword, Result, TenantId, keyword, paging::Window},
    sharing::Party,
};

/// A change to at most this many people is one transaction.
#[expect(clippy::cast_possible_truncation, reason = "it is 500")]
pub const ORDINARY: usize = Window::BATCH.limit as usize;
/// How many people a step changes.
pub const STRIDE: usize = 200;

keyword! {
    Kind { Group = "group", Rules = "rules", Review = "review", Deletion = "deletion", Erasure = "erasure" }
}

/// One large change. Its steps are taken in order.
#[derive(Clone)]
pub struct Job {
    pub kind: Kind,
    /// The id of the group, the review or the account, and otherwise 0.
    pub subject: i64,
    pub tenant: Option<TenantId>,
}

/// Takes a job's next step, and tells whether it had one.
pub type Advance = for<'a> fn(&'a App, &'a Job) -> BoxFuture<'a, Result<bool>>;

/// A step as it was read.
pub struct Step {
    id: i64,
    stored: String,
    /// How many people or entries it has still to go through.
    pub remaining: i64,
}

impl Job {
    pub fn in_tenant(kind: Kind, tenant: &TenantId, subject: i64) -> Self {
        Self { kind, subject, tenant: Some(tenant.clone()) }
    }

    /// Those that are under way, each with how much of it is left.
    pub async fn all(conn: &mut Conn) -> Result<Vec<(Self, i64)>> {
        let query = sql("SELECT kind, subject_id, tenant_id, CAST(SUM(remaining) AS BIGINT) FROM steps
                         GROUP BY kind, subject_id, tenant_id ORDER BY MIN(id)");
        let job = |(kind, subject, tenant, left): (String, _, _, _)| {
            Some((Self { kind: Kind::parse(&kind)?, subject, tenant }, left))
        };
        Ok(query.all(conn).await?.into_iter().filter_map(job).collect())
    }

    fn select(&self, columns: &'static str) -> Statement {
        let query = sql("SELECT ").push(columns).push(" FROM steps WHERE kind = $1 AND subject_id = $2");
        let query = query.bind(self.kind.as_str()).bind(self.subject);
        query.push_if(" AND tenant_id = ", self.tenant.as_ref()).push(" ORDER BY id LIMIT 1")
    }

    /// Stores plans, each with how many people or entries it is about.
    pub async fn add<P: Serialize>(&self, conn: &mut Conn, plans: Vec<(P, usize)>) -> Result<()> {
        let row = |(plan, size): (P, usize)| {
            let (plan, size) = (serde_json::to_string(&plan)?, i64::try_from(size).map_err(Error::internal)?);
            Ok(values![self.kind.as_str(), self.subject, self.tenant, plan, size])
        };
        let rows: Vec<_> = plans.into_iter().map(row).collect::<Result<_>>()?;
        Insert::new(sql("INSERT INTO steps (kind, subject_id, tenant_id, plan, remaining)"), rows, "").run(conn).await
    }

    pub async fn next<P: DeserializeOwned>(&self, conn: &mut Conn) -> Result<Option<(Step, P)>> {
        let found: Option<(i64, String, i64)> = self.select("id, plan, remaining").optional(conn).await?;
        let Some((id, stored, remaining)) = found else { return Ok(None) };
        let plan = serde_json::from_str(&stored)?;
        Ok(Some((Step { id, stored, remaining }, plan)))
    }

    /// Locks the job's tenant, and gives its next step.
    pub async fn begin<'a, P: DeserializeOwned>(&self, app: &'a App) -> Result<Option<(Change<'a>, Step, P)>> {
        let tenant = self.tenant.as_ref().ok_or_else(|| Error::internal(anyhow::anyhow!("a job lacks its tenant")))?;
        let mut change = Change::begin(app, tenant).await?;
        Ok(self.next(&mut change).await?.map(|(step, plan)| (change, step, plan)))
    }

    /// A tenant has one step under way at a time, however many jobs it has.
    pub async fn step(&self, app: &App, advance: Advance) -> Result<bool> {
        let party = self.tenant.clone().map_or(Party::Operator, Party::Tenant);
        let _share = app.stepping.take(&party).await;
        let outcome = party.scope(advance(app, self)).await;
        app.db.give_way().await;
        outcome
    }

    pub async fn is_under_way(&self, conn: &mut Conn) -> Result<bool> {
        Ok(self.select("id").optional::<i64>(conn).await?.is_some())
    }

    /// Takes the steps that are left, if there are any.
    pub fn finish<'a>(&'a self, app: &'a App, advance: Advance) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            if self.is_under_way(&mut app.db.reader()).await? {
                lift_time_limit();
                while self.step(app, advance).await? {}
            }
            Ok(())
        })
    }
}

/// For a request whose work goes in steps, each with a time limit of its own.
pub fn lift_time_limit() {
    trail::note(|trail| trail.goes_in_steps = true);
}

impl Step {
    /// Strikes the step out, or with a `rest` leaves that in its place. Tells whether nobody else had taken it, which
    /// is certain for one from [`Job::begin`].
    pub async fn strike(&self, conn: &mut Conn, rest: Option<(impl Serialize, i64)>) -> Result<bool> {
        let start = |text| sql(text).bind(self.id).bind(&self.stored);
        let write = match rest {
            None => start("DELETE FROM steps WHERE id = $1 AND plan = $2"),
            Some((plan, remaining)) => start("UPDATE steps SET plan = $3, remaining = $4 WHERE id = $1 AND plan = $2")
                .bind(serde_json::to_string(&plan)?)
                .bind(remaining.max(0)),
        };
        Ok(write.run(conn).await? == 1)
    }

    pub async fn end(&self, conn: &mut Conn) -> Result<bool> {
        self.strike(conn, None::<((), i64)>).await
    }
}
