//! Reads a catalogue's TOML.

use std::{collections::HashMap, ops::Range, sync::Arc};

use serde::Deserialize;
use toml::Spanned;

use super::{Catalogue, PermissionGroup, PermissionInfo};
use crate::model::{Keyword, Permission, PermissionSet, Role, role::SYSTEM_ROLES, text};

const OWN: &str = include_str!("own.toml");

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct CatalogueError {
    pub line: usize,
    pub message: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    groups: Vec<Group>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    slug: Spanned<String>,
    name: Spanned<String>,
    icon: Option<String>,
    permissions: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: Spanned<String>,
    description: String,
    #[serde(default)]
    sensitive: bool,
    #[serde(default)]
    roles: Vec<Spanned<String>>,
}

/// A mistake, and where in the file it stands.
type Mistake = (Range<usize>, String);

#[derive(Default)]
struct Builder {
    groups: Vec<PermissionGroup>,
    grants: [PermissionSet; SYSTEM_ROLES.len()],
    sensitive: PermissionSet,
    positions: HashMap<String, usize>,
}

impl Catalogue {
    /// Muster's own permissions, followed by the product's.
    pub fn parse(product: &str) -> Result<Self, CatalogueError> {
        let mut builder = Builder::default();
        for source in [OWN, product.trim_start_matches('\u{feff}')] {
            builder.add_file(source).map_err(|(span, message)| CatalogueError {
                line: source.get(..span.start).map_or(0, |before| before.matches('\n').count()) + 1,
                message,
            })?;
        }
        let system_roles = SYSTEM_ROLES
            .into_iter()
            .zip(builder.grants)
            .map(|((id, name, description), permissions)| {
                Arc::new(Role { id, name: name.into(), description: description.into(), permissions })
            })
            .collect();
        Ok(Self { groups: builder.groups, system_roles, sensitive: builder.sensitive, positions: builder.positions })
    }
}

impl Builder {
    fn add_file(&mut self, source: &str) -> Result<(), Mistake> {
        let file: File =
            toml::from_str(source).map_err(|error| (error.span().unwrap_or_default(), error.message().to_owned()))?;
        for group in file.groups {
            check_identifier(&group.slug)?;
            let name = text::name(group.name.get_ref())
                .map_err(|message| (group.name.span(), message.trim_end_matches('.').to_lowercase()))?;
            let permissions =
                group.permissions.into_iter().map(|entry| self.add_permission(entry)).collect::<Result<Vec<_>, _>>()?;
            let slug = group.slug.into_inner();
            if let Some(earlier) = self.groups.iter_mut().find(|earlier| earlier.slug == slug) {
                earlier.permissions.extend(permissions);
            } else {
                let icon = group.icon.unwrap_or_else(|| "box".into());
                self.groups.push(PermissionGroup { id: 0, slug, name, icon, permissions });
            }
        }
        Ok(())
    }

    fn add_permission(&mut self, entry: Entry) -> Result<PermissionInfo, Mistake> {
        check_identifier(&entry.name)?;
        let (span, name) = (entry.name.span(), entry.name.into_inner());
        let position = self.positions.len();
        if position == PermissionSet::CAPACITY {
            return Err((span, format!("a catalogue holds at most {position} permissions, Muster's own included")));
        }
        if self.positions.insert(name.clone(), position).is_some() {
            let reason = if Permission::parse(&name).is_some() {
                "is one of Muster's own, which are always there"
            } else {
                "is listed twice"
            };
            return Err((span, format!("{name} {reason}; remove this entry")));
        }
        self.grants[0].insert(position);
        for role in entry.roles {
            let index = SYSTEM_ROLES.iter().position(|(_, name, _)| name == role.get_ref()).ok_or_else(|| {
                (role.span(), format!("{:?} is no system role; use admin, manager, agent or viewer", role.get_ref()))
            })?;
            self.grants[index].insert(position);
        }
        if entry.sensitive {
            self.sensitive.insert(position);
        }
        Ok(PermissionInfo { id: 0, name, description: entry.description, is_sensitive: entry.sensitive, position })
    }
}

fn check_identifier(identifier: &Spanned<String>) -> Result<(), Mistake> {
    let text = identifier.get_ref();
    if (1..=64).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'_' | b'-' | b':'))
    {
        Ok(())
    } else {
        Err((identifier.span(), format!("{text:?} must be 1 to 64 lower-case letters, digits or any of . _ - :")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_entries(entries: &str) -> Result<Catalogue, CatalogueError> {
        Catalogue::parse(&format!("[[groups]]\nslug = \"docs\"\nname = \"Docs\"\npermissions = [\n{entries}\n]\n"))
    }

    #[test]
    fn the_owner_holds_everything_and_other_roles_what_is_listed() {
        let catalogue = with_entries(r#"{ name = "docs.read", description = "Read", roles = ["agent"] },"#).unwrap();
        let position = catalogue.position("docs.read").unwrap();
        let holders: Vec<_> = catalogue
            .system_roles
            .iter()
            .filter(|role| role.permissions.contains(position))
            .map(|role| role.name.as_str())
            .collect();
        assert_eq!(holders, ["owner", "agent"]);
    }

    #[test]
    fn a_mistake_names_its_line() {
        let good = r#"{ name = "docs.read", description = "Read" },"#;
        for (bad, says) in [
            (good, "listed twice"),
            (r#"{ name = "team.view", description = "" },"#, "Muster's own"),
            (r#"{ name = "Docs Edit", description = "" },"#, "lower-case"),
            (r#"{ name = "docs.edit", description = "", roles = ["boss"] },"#, "no system role"),
            (r#"{ name = "docs.edit", description = "", sensitve = true },"#, "sensitve"),
            (r#"{ name = "docs.edit" },"#, "description"),
        ] {
            let error = with_entries(&format!("{good}\n{bad}")).unwrap_err();
            assert_eq!(error.line, 6, "{bad}");
            assert!(error.message.contains(says), "{error}");
        }
    }
}
