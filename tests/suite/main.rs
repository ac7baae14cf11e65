//! Every test that needs more than one module. `MUSTER_TEST_DATABASE_URL` runs them on PostgreSQL instead of SQLite.

mod support;

mod accounts;
mod bad_input;
mod endpoints;
mod invitations;
mod team;
mod workflow;
