//! Directories, over SCIM.

mod aliases;
mod faults;
mod groups;
mod held;
mod people;
mod queries;
mod renames;
