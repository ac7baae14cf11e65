use std::fmt::Write;

use futures_util::{FutureExt, Stream, StreamExt, TryFutureExt, TryStreamExt, future::BoxFuture, stream::BoxStream};
use sqlx::AssertSqlSafe;

use super::{Conn, FromRow, Row, ToValue, Value, in_time};
use crate::model::{Error, Result, paging::Window};

/// SQL with `$1` parameters that runs on both databases. Its text comes only from string literals.
#[derive(Clone, PartialEq, Eq, Hash)]
#[must_use]
pub struct Statement {
    text: String,
    values: Vec<Value>,
    postgres_lock: Option<(usize, &'static str)>,
    /// Statements of varying length would crowd the others out of the cache.
    is_cached: bool,
}

pub fn sql(text: &'static str) -> Statement {
    Statement::from_text(text.to_owned())
}

/// Builds sqlx's query for whichever database the use of it calls for.
macro_rules! native {
    ($statement:ident) => {
        $statement.values.into_iter().fold(
            sqlx::query(AssertSqlSafe($statement.text)).persistent($statement.is_cached),
            |query, value| match value {
                Value::Integer(value) => query.bind(value),
                Value::Text(value) => query.bind(value),
                Value::Flag(value) => query.bind(value),
            },
        )
    };
}

/// Evaluates `$exchange` with `$executor` as sqlx's executor for `$conn`. A failure returns from the function.
macro_rules! exchange {
    ($conn:ident, |$executor:ident| $exchange:expr) => {
        match $conn {
            Conn::Sqlite(lender) => exchange!(on loan from lender, |$executor| $exchange),
            Conn::PostgresReader(lender) => exchange!(on loan from lender, |$executor| $exchange),
            Conn::Postgres(lender) => {
                let _share = lender.direct_share().await?;
                exchange!(with &lender.pool, |$executor| $exchange)
            }
            Conn::SqliteSnapshot(tx) => exchange!(with &mut **tx, |$executor| $exchange),
            Conn::SqliteTx(loan, _) => exchange!(with &mut *loan.connection, |$executor| $exchange),
            Conn::PostgresTx(tx, _) => exchange!(with &mut **tx, |$executor| $exchange),
        }
    };
    (on loan from $lender:ident, |$executor:ident| $exchange:expr) => {{
        let mut loan = $lender.lend().await?;
        let outcome = exchange!(with &mut *loan.connection, |$executor| $exchange);
        loan.give_back();
        outcome
    }};
    (with $value:expr, |$executor:ident| $exchange:expr) => {{
        let $executor = $value;
        $exchange.await?
    }};
}

impl Statement {
    pub(super) fn from_text(text: String) -> Self {
        Self { text, values: Vec::new(), postgres_lock: None, is_cached: true }
    }

    /// Gives the next `$n` of the text its value.
    pub fn bind(mut self, value: impl ToValue) -> Self {
        self.values.push(value.to_value());
        self
    }

    pub fn push(mut self, text: &'static str) -> Self {
        self.text.push_str(text);
        self
    }

    /// Appends a parameter to the text.
    pub fn push_bind(self, value: impl ToValue) -> Self {
        self.push_value(value.to_value())
    }

    /// Appends `text` and a parameter, if there is a value.
    pub fn push_if(self, text: &'static str, value: Option<impl ToValue>) -> Self {
        match value {
            Some(value) => self.push(text).push_bind(value),
            None => self,
        }
    }

    /// Appends `($n, …)`. An empty list matches nothing.
    pub fn push_list<T: ToValue>(mut self, items: impl IntoIterator<Item = T>) -> Self {
        let mut values: Vec<_> = items.into_iter().map(|item| item.to_value()).collect();
        if values.is_empty() {
            values.push(T::NULL);
        }
        self.is_cached &= values.len() <= 2;
        self.push_tuple(values)
    }

    /// Appends the page to give, if there is one.
    pub fn within(self, window: Option<Window>) -> Self {
        self.push_if(" LIMIT ", window.map(|window| window.limit))
            .push_if(" OFFSET ", window.map(|window| window.offset))
    }

    /// Holds the selected rows until the transaction ends. SQLite's one writer already holds everything.
    pub fn locked(self) -> Self {
        Self { postgres_lock: Some((self.text.len(), " FOR NO KEY UPDATE")), ..self }
    }

    /// Like [`Self::locked`], but passes over rows that another transaction holds.
    pub fn skipping_locked(self) -> Self {
        Self { postgres_lock: Some((self.text.len(), " FOR NO KEY UPDATE SKIP LOCKED")), ..self }
    }

    fn push_value(mut self, value: Value) -> Self {
        self.values.push(value);
        let _ = write!(self.text, "${}", self.values.len());
        self
    }

    /// For a statement whose length varies.
    pub fn uncached(self) -> Self {
        self.cached_if(false)
    }

    pub(super) fn cached_if(self, is_cached: bool) -> Self {
        Self { is_cached, ..self }
    }

    pub(super) fn push_tuple(self, values: Vec<Value>) -> Self {
        let separators = std::iter::once("(").chain(std::iter::repeat(", "));
        separators
            .zip(values)
            .fold(self, |statement, (separator, value)| statement.push(separator).push_value(value))
            .push(")")
    }

    fn prepared_for(mut self, conn: &Conn) -> Self {
        // SQLite would take a forgotten value as NULL.
        debug_assert_eq!(self.highest_parameter(), self.values.len(), "{}", self.text);
        if let Some((position, clause)) = self.postgres_lock.filter(|_| conn.is_postgres()) {
            self.text.insert_str(position, clause);
        }
        self
    }

    fn highest_parameter(&self) -> usize {
        self.text.split('$').skip(1).map(|part| parameter_number(part).0).max().unwrap_or(0)
    }

    /// Gives `false` if a unique constraint refused it. A transaction cannot go on after that.
    pub fn run_unless_duplicate(self, conn: &mut Conn) -> BoxFuture<'_, Result<bool>> {
        Box::pin(async move {
            catch_up(conn).await?;
            match in_time(conn.is_postgres(), self.execute_unlimited(conn)).await {
                Err(sqlx::Error::Database(error)) if error.is_unique_violation() => Ok(false),
                outcome => Ok(outcome.map(|_| true)?),
            }
        })
    }

    /// In a transaction, holds a write back until the next statement. If that is [`super::run_together`], it is one of
    /// those writes, and saves a round trip.
    pub fn defer(self, conn: &mut Conn) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            catch_up(conn).await?;
            match conn.deferred() {
                Some(deferred) => *deferred = Some(self.into()),
                None => drop(self.execute(conn).await?),
            }
            Ok(())
        })
    }

    /// Gives the number of rows changed.
    pub fn run(self, conn: &mut Conn) -> BoxFuture<'_, Result<u64>> {
        Box::pin(async move {
            catch_up(conn).await?;
            self.execute(conn).await
        })
    }

    fn execute(self, conn: &mut Conn) -> BoxFuture<'_, Result<u64>> {
        Box::pin(in_time(conn.is_postgres(), self.execute_unlimited(conn)).err_into())
    }

    async fn execute_unlimited(self, conn: &mut Conn) -> sqlx::Result<u64> {
        let statement = self.prepared_for(conn);
        Ok(exchange!(conn, |executor| native!(statement).execute(executor).map_ok(|done| done.rows_affected())))
    }

    /// Rows as they come, from a [`super::Db::snapshot`].
    pub(super) fn rows(self, snapshot: &mut Conn) -> BoxStream<'_, Result<Row, sqlx::Error>> {
        let statement = self.prepared_for(snapshot);
        match snapshot {
            Conn::SqliteSnapshot(tx) => native!(statement).fetch(&mut **tx).map_ok(Row::from).boxed(),
            Conn::PostgresTx(tx, _) => native!(statement).fetch(&mut **tx).map_ok(Row::from).boxed(),
            _ => unreachable!("only a snapshot is streamed"),
        }
    }

    pub fn all<T: FromRow>(self, conn: &mut Conn) -> BoxFuture<'_, Result<Vec<T>>> {
        Box::pin(async move {
            let mut all = Vec::new();
            self.for_each(conn, &mut |mut row| row.get().map(|one| all.push(one))).await?;
            Ok(all)
        })
    }

    /// Not generic and boxed, so that it is compiled once and not into every query's caller.
    fn for_each<'a>(self, conn: &'a mut Conn, take: Take<'a>) -> BoxFuture<'a, Result<()>> {
        Box::pin(in_time(conn.is_postgres(), self.read_into(conn, take)))
    }

    /// Always reads to the end: on SQLite, `RETURNING` gives rows before its statement has committed.
    async fn read_into(self, conn: &mut Conn, take: Take<'_>) -> Result<()> {
        catch_up(conn).await?;
        let statement = self.prepared_for(conn);
        exchange!(conn, |executor| read(native!(statement).fetch(executor).map_ok(Row::from), take));
        Ok(())
    }

    /// Appends another statement, with its parameters numbered on from this one's.
    pub(super) fn push_statement(mut self, other: Self) -> Self {
        let mut parts = other.text.split('$');
        self.text.extend(parts.next());
        for part in parts {
            let (number, rest) = parameter_number(part);
            let _ = write!(self.text, "${}{rest}", number + self.values.len());
        }
        self.values.extend(other.values);
        self.is_cached &= other.is_cached;
        self
    }

    pub fn optional<T: FromRow>(self, conn: &mut Conn) -> BoxFuture<'_, Result<Option<T>>> {
        Box::pin(async move {
            let mut first = None;
            self.for_each(conn, &mut |mut row| row.get().map(|one| _ = first.get_or_insert(one))).await?;
            Ok(first)
        })
    }

    pub fn one<T: FromRow>(self, conn: &mut Conn) -> BoxFuture<'_, Result<T>> {
        let none = || Error::internal(anyhow::anyhow!("a query for one row found none"));
        Box::pin(self.optional(conn).map(move |found| found?.ok_or_else(none)))
    }
}

/// Runs the write that was deferred.
async fn catch_up(conn: &mut Conn) -> Result<()> {
    match conn.deferred().and_then(Option::take) {
        Some(write) => write.execute(conn).await.map(drop),
        None => Ok(()),
    }
}

type Take<'a> = &'a mut (dyn FnMut(Row) -> Result<()> + Send);

async fn read(mut rows: impl Stream<Item = sqlx::Result<Row>> + Unpin, take: Take<'_>) -> Result<()> {
    while let Some(row) = rows.try_next().await? {
        take(row)?;
    }
    Ok(())
}

/// Splits what follows a `$` into its number and the rest.
fn parameter_number(part: &str) -> (usize, &str) {
    let (digits, rest) = part.split_at(part.find(|c: char| !c.is_ascii_digit()).unwrap_or(part.len()));
    (digits.parse().unwrap_or(0), rest)
}
