//! How far an open review has come, worked out without loading its lines. It must agree with `items.rs`.

use super::ReviewSummary;
use crate::{
    db::{Conn, Statement, sql},
    model::{
        Error, MemberId, Result, RoleBook, RoleId,
        review::{Decision, DecisionGroup},
        text::{isolated, listed},
    },
    service::{
        Actor, App, members,
        roles::{self, assignments},
    },
};

#[derive(Default)]
pub struct Progress {
    pub total: i64,
    pub decided: i64,
    pub waiting: i64,
    /// Only once nothing waits.
    pub outcomes: Vec<DecisionGroup>,
    /// Likewise: the first few whose decision ends assignments.
    pub losing_roles: Option<String>,
}

/// Conditions on the members `m` of an open review, as one reviewer sees it.
pub(super) struct ReviewFilter<'a> {
    pub app: &'a App,
    pub reviewer: &'a Actor,
    pub review: &'a ReviewSummary,
    book: RoleBook,
    /// The Owner's, and those above the reviewer's ceiling.
    exempt_roles: Vec<RoleId>,
    exempt_if_assigned: Vec<RoleId>,
}

impl<'a> ReviewFilter<'a> {
    pub async fn new(app: &'a App, conn: &mut Conn, reviewer: &'a Actor, review: &'a ReviewSummary) -> Result<Self> {
        let (book, held) = (roles::book(app, conn, &reviewer.tenant.id).await?, reviewer.authority.permissions);
        let exempt = book.0.iter().filter(|role| role.id == RoleId::OWNER || !held.covers(role.permissions));
        let exempt_roles = exempt.map(|role| role.id).collect();
        let mut exempt_if_assigned = reviewer.authority.above_if_assigned(&book);
        exempt_if_assigned.retain(|_| reviewer.authority.has_assignments);
        Ok(Self { app, reviewer, review, book, exempt_roles, exempt_if_assigned })
    }

    /// If any can be, appends a query for those who are exempt by an assignment, between two texts.
    fn assigned_above(&self, query: Statement, before: &'static str, after: &'static str) -> Statement {
        if self.exempt_if_assigned.is_empty() {
            return query;
        }
        let above = |query: Statement| query.push(" AND a.role_id IN ").push_list(&self.exempt_if_assigned);
        assignments::members_with(query.push(before), above).push(after)
    }

    /// Appends that the decision `d` has not been handed back.
    fn standing(&self, query: Statement) -> Statement {
        query
            .push("d.member_version = m.version AND COALESCE(d.role_id, 1) IN ")
            .push_list(self.book.0.iter().map(|role| role.id))
    }

    pub fn handed_back(&self, query: Statement) -> Statement {
        self.standing(query.push(" AND EXISTS (SELECT 1 FROM review_decisions d WHERE d.member_id = m.id AND NOT ("))
            .push("))")
    }

    pub fn waiting(&self, query: Statement) -> Statement {
        let decided = self.standing(query.push(" AND COALESCE((SELECT NOT ("));
        let query = decided.push(") FROM review_decisions d WHERE d.member_id = m.id), m.id <> ");
        let query =
            query.push_bind(self.reviewer.member_id()).push(" AND m.role_id NOT IN ").push_list(&self.exempt_roles);
        let query = query.push(" AND COALESCE(m.next_role_id, 0) NOT IN ").push_list(&self.exempt_roles);
        let query = self.assigned_above(query, " AND m.id NOT IN (", ")");
        query.push(" AND COALESCE(m.fallback_role_id, 0) NOT IN ").push_list(&self.exempt_roles).push(")")
    }

    /// The first few who meet a condition, and how many more do. `None` if nobody does.
    pub async fn names(&self, conn: &mut Conn, narrow: impl Fn(Statement) -> Statement) -> Result<Option<String>> {
        let count = sql("SELECT COUNT(*) FROM members m WHERE m.tenant_id = $1").bind(&self.reviewer.tenant.id);
        let count = narrow(self.review.covering(count)).one(conn).await?;
        if count == 0 { Ok(None) } else { self.first_of(conn, count, narrow).await.map(Some) }
    }

    async fn first_of(&self, conn: &mut Conn, count: i64, narrow: impl Fn(Statement) -> Statement) -> Result<String> {
        let first = |query| narrow(self.review.covering(query)).push(" ORDER BY m.id LIMIT 3");
        let first = members::load(self.app, conn, &self.reviewer.tenant.id, first).await?;
        let names: Vec<_> = first.iter().map(|member| isolated(&member.user.name)).collect();
        Ok(listed(&names, count.try_into().map_err(Error::internal)?))
    }

    /// It reads the decisions and the exempt members, and nobody else.
    pub async fn progress(&self, conn: &mut Conn) -> Result<Progress> {
        let (tenant, last) = (&self.reviewer.tenant.id, self.review.last_member_id);
        let counts = sql(
            "SELECT d.decision, d.role_id, COUNT(*), MIN(d.member_id) FROM review_decisions d JOIN members m ON m.id = d.member_id
             WHERE d.review_id = $1 AND ",
        );
        let counts = self.standing(counts.bind(self.review.id)).push(" GROUP BY d.decision, d.role_id ORDER BY 4");
        let counts: Vec<(Decision, Option<RoleId>, i64, MemberId)> = counts.all(conn).await?;
        let passed_over = sql("SELECT COUNT(*) FROM (SELECT id FROM members WHERE id = $3
                                   UNION SELECT id FROM members WHERE tenant_id = $1 AND role_id IN ");
        let passed_over = (passed_over.bind(tenant).bind(last).bind(self.reviewer.member_id()))
            .push_list(&self.exempt_roles)
            .push(" UNION SELECT id FROM members WHERE tenant_id = $1 AND role_until > 0 AND (fallback_role_id IN ")
            .push_list(&self.exempt_roles)
            .push(" OR next_role_id IN ")
            .push_list(&self.exempt_roles)
            .push(")");
        let passed_over: i64 = self
            .assigned_above(passed_over, " UNION ", "")
            .push(") exempt WHERE id <= $2 AND NOT EXISTS (SELECT 1 FROM review_decisions WHERE member_id = exempt.id)")
            .one(conn)
            .await?;
        let (total, decided) = (self.review.size(conn).await?, counts.iter().map(|(.., count, _)| count).sum());
        let mut progress = Progress { total, decided, waiting: total - decided - passed_over, ..Progress::default() };
        if progress.waiting == 0 && self.reviewer.authority.has_assignments {
            let losing = |query: Statement| {
                query.push(" AND m.id IN (SELECT member_id FROM review_decisions WHERE ending_ids <> '')")
            };
            progress.losing_roles = self.names(conn, losing).await?;
        }
        for (decision, role, count, first) in counts.into_iter().filter(|_| total == decided + passed_over) {
            let decided_so = |query: Statement| {
                let query = query.push(" AND m.id >= ").push_bind(first);
                let query = query.push(" AND EXISTS (SELECT 1 FROM review_decisions d WHERE d.member_id = m.id AND ");
                self.standing(query)
                    .push(" AND d.decision = ")
                    .push_bind(decision)
                    .push_if(" AND d.role_id = ", role)
                    .push(")")
            };
            let (role, names) = (role.and_then(|id| self.book.get(id)), self.first_of(conn, count, decided_so).await?);
            progress.outcomes.push(DecisionGroup { decision, role: role.map(|role| role.to_ref()), names });
        }
        progress.outcomes.sort_by_key(|group| group.decision as u8);
        Ok(progress)
    }
}
