//! Listing users or groups: a filter, a page, and the attributes to show.

use crate::{
    db::Statement,
    model::{
        Result,
        scim::{MOST_RESULTS, Object, filter::Filter, projection::Projection},
    },
};

/// A list with a filter is read this many rows at a time.
pub(super) const BATCH: i64 = 500;

pub struct Query {
    pub(super) filter: Option<Filter>,
    pub projection: Projection,
    /// From 1.
    pub start_index: i64,
    pub(super) count: i64,
}

#[derive(Default)]
pub struct Found {
    pub resources: Vec<Object>,
    /// All that match, on any page.
    pub total: i64,
}

impl Query {
    /// RFC 7644 has numbers out of range read as the nearest that is in it.
    pub fn new(
        filter: Option<&str>,
        projection: Projection,
        start_index: Option<i64>,
        count: Option<i64>,
    ) -> Result<Self> {
        Ok(Self {
            filter: filter.map(Filter::parse).transpose()?,
            projection,
            start_index: start_index.unwrap_or(1).max(1),
            count: count.unwrap_or(MOST_RESULTS).clamp(0, MOST_RESULTS),
        })
    }

    /// What is left of the page for another kind of resource.
    #[must_use]
    pub fn after(self, found: &Found) -> Self {
        let shown = i64::try_from(found.resources.len()).unwrap_or(self.count);
        Self { start_index: (self.start_index - found.total).max(1), count: self.count - shown, ..self }
    }

    /// The text that an attribute must equal, for SQL to narrow by. The whole filter still decides.
    pub(super) fn demands(&self, attribute: &str) -> Option<String> {
        self.filter.as_ref()?.demands(attribute).map(|text| text.replace('\0', ""))
    }

    pub(super) fn narrow_by_id(&self, query: Statement) -> Statement {
        query.push_if(" AND id = ", self.demands("id").map(|id| id.parse::<i64>().unwrap_or_default()))
    }

    /// Counts a resource if it matches. Tells whether it also belongs on the page.
    pub(super) fn takes(&self, found: &mut Found, resource: &Object) -> bool {
        let is_match = self.filter.as_ref().is_none_or(|filter| filter.matches(resource));
        found.total += i64::from(is_match);
        is_match && (0..self.count).contains(&(found.total - self.start_index))
    }
}
