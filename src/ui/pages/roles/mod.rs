mod deletion;
pub mod editor;
pub mod list;
