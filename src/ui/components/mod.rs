//! What pages are composed of. Their classes are defined in `style/`.

pub mod dialog;
pub mod display;
pub mod field;
pub mod form;
pub mod icon;
pub mod menu;
pub mod organizations;
pub mod permissions;
pub mod sentence;
pub mod table;
