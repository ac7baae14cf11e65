//! What lies between HTTP and the pages.

pub mod action;
pub mod assets;
pub mod brand;
pub mod dispatch;
pub mod flash;
pub mod serve;
pub mod visit;
