mod actions;
pub mod invite;
pub mod list;
