//! A product's own roles, and roles on its resources.

mod catalogue;
mod checks;
mod joining;
mod managing;
mod oversight;
mod pages;
