//! Directories, over SCIM.

mod faults;
mod groups;
mod people;
mod queries;
mod renames;
