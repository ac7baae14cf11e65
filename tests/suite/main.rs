//! Every test that needs more than one module. `MUSTER_TEST_DATABASE_URL` runs them on PostgreSQL instead of SQLite.

mod support;

mod accounts;
mod bad_input;
mod endpoints;
mod invitations;
mod team;
mod api_keys;
mod attention;
mod audit;
mod authorize;
mod bulk;
mod catalogue;
mod cors;
mod deadlines;
mod exports;
mod history;
mod import;
mod openapi;
mod own_roles;
mod reviews;
mod webhooks;
mod workflow;
mod year;
