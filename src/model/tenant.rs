use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const MAX_ID: usize = 63;

/// A tenant's slug.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
#[serde(transparent)]
#[schema(examples("my-store"))]
pub struct TenantId(String);

impl TenantId {
    pub fn parse(input: &str) -> Result<Self, String> {
        let id = input.trim();
        let is_slug = id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
            && !id.starts_with('-')
            && !id.ends_with('-');
        if is_slug && (1..=MAX_ID).contains(&id.len()) {
            Ok(Self(id.to_owned()))
        } else {
            Err(format!(
                "An organization's id has up to {MAX_ID} lower-case letters, digits and inner hyphens, like my-store."
            ))
        }
    }

    /// For an id that was parsed before it was stored.
    pub fn from_stored(id: String) -> Self {
        Self(id)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for TenantId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TenantRef {
    pub id: TenantId,
    #[schema(examples("My Store"))]
    pub name: String,
}
