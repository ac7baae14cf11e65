//! Directories, over SCIM.

mod aliases;
mod faults;
mod groups;
mod people;
mod queries;
mod renames;
