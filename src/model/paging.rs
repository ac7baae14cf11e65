use super::{Error, Result};

pub const DEFAULT_PER_PAGE: u32 = 50;
pub const MAX_PER_PAGE: u32 = 200;

#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub offset: i64,
    pub limit: i64,
}

pub fn page_size(per_page: Option<u32>) -> Result<i64> {
    match per_page.unwrap_or(DEFAULT_PER_PAGE) {
        size @ 1..=MAX_PER_PAGE => Ok(size.into()),
        _ => Err(Error::invalid("per_page", format!("per_page must be from 1 to {MAX_PER_PAGE}."))),
    }
}

impl Window {
    /// How much of an uncut list is loaded at a time.
    pub const BATCH: Self = Self { offset: 0, limit: 500 };

    /// `None` when neither parameter is given: the list is then uncut.
    pub fn parse(page: Option<u32>, per_page: Option<u32>) -> Result<Option<Self>> {
        if page.is_none() && per_page.is_none() {
            return Ok(None);
        }
        let limit = page_size(per_page)?;
        let before = page.unwrap_or(1).checked_sub(1).ok_or_else(|| Error::invalid("page", "Pages count from 1."))?;
        Ok(Some(Self { offset: i64::from(before) * limit, limit }))
    }
}
