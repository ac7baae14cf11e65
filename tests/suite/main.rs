//! Every test that needs more than one module. `MUSTER_TEST_DATABASE_URL` runs them on PostgreSQL instead of SQLite.

mod support;

mod accounts;
mod api_keys;
mod applications;
mod attention;
mod audit;
mod authorize;
mod bad_input;
mod bulk;
mod catalogue;
mod cors;
mod database_errors;
mod deadlines;
mod endpoints;
mod executable;
mod exports;
mod history;
mod import;
mod import_columns;
mod invitations;
mod loopholes;
mod names;
mod openapi;
mod operator;
mod own_roles;
mod pages;
mod random_play;
mod reviews;
mod round_trips;
mod team;
mod webhook_receivers;
mod webhooks;
mod workflow;
mod year;
