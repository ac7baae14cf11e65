//! Asking for access, and answering those who do.

pub mod ask;
pub mod list;
