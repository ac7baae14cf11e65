//! Reads a catalogue's TOML.

use std::{collections::HashMap, ops::Range};

use serde::Deserialize;
use toml::Spanned;

use super::{
    Catalogue, PermissionGroup, PermissionInfo,
    roles::{RoleEntry, SystemRoles},
};
use crate::model::{Keyword, Permission, PermissionSet, resource::ResourceType, text};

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
    default_role: Option<Spanned<String>>,
    #[serde(default)]
    roles: Vec<RoleEntry>,
    #[serde(default)]
    resource_types: Vec<TypeEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TypeEntry {
    name: Spanned<String>,
    title: Spanned<String>,
    plural: Spanned<String>,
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
pub(super) type Mistake = (Range<usize>, String);

struct Builder {
    groups: Vec<PermissionGroup>,
    roles: SystemRoles,
    sensitive: PermissionSet,
    positions: HashMap<String, usize>,
}

impl Catalogue {
    /// Muster's own permissions, followed by the product's.
    pub fn parse(product: &str) -> Result<Self, CatalogueError> {
        let source = product.trim_start_matches('\u{feff}');
        Self::build(source).map_err(|(span, message)| CatalogueError {
            line: source.get(..span.start).map_or(0, |before| before.matches('\n').count()) + 1,
            message,
        })
    }

    fn build(source: &str) -> Result<Self, Mistake> {
        let read = |source| {
            toml::from_str::<File>(source)
                .map_err(|error| (error.span().unwrap_or_default(), error.message().to_owned()))
        };
        let (file, roles) = (read(source)?, SystemRoles::usual());
        let mut builder =
            Builder { groups: Vec::new(), roles, sensitive: PermissionSet::default(), positions: HashMap::new() };
        builder.add_groups(read(OWN)?.groups)?;
        builder.roles.declare(&file.roles)?;
        builder.add_groups(file.groups)?;
        let Builder { groups, mut roles, sensitive, positions } = builder;
        roles.grant_listed(&file.roles, &positions)?;
        Ok(Self {
            groups,
            default_role: roles.default_role(file.default_role.as_ref(), &file.roles)?,
            replacements: roles.replacements(&file.roles)?,
            system_roles: roles.finish(),
            resource_types: resource_types(&file.resource_types)?,
            sensitive,
            positions,
        })
    }
}

fn resource_types(entries: &[TypeEntry]) -> Result<Vec<ResourceType>, Mistake> {
    let mut types = Vec::<ResourceType>::new();
    for TypeEntry { name, title, plural } in entries {
        check_word(name)?;
        if types.iter().any(|earlier| earlier.name == *name.get_ref()) {
            return Err((name.span(), format!("the resource type {} is listed twice", name.get_ref())));
        }
        types.push(ResourceType { name: name.get_ref().clone(), title: label(title)?, plural: label(plural)? });
    }
    Ok(types)
}

/// Text that pages show.
pub(super) fn label(text: &Spanned<String>) -> Result<String, Mistake> {
    text::name(text.get_ref()).map_err(|message| (text.span(), message.trim_end_matches('.').to_lowercase()))
}

/// The name of a role or a type. An import reads a number as an id, and a colon ends a type.
pub(super) fn check_word(word: &Spanned<String>) -> Result<(), Mistake> {
    let text = word.get_ref();
    if check_identifier(word).is_ok() && text.starts_with(char::is_alphabetic) && !text.contains(':') {
        return Ok(());
    }
    Err((word.span(), format!("{text:?} must be a lower-case letter and up to 63 more, digits or any of . _ -")))
}

impl Builder {
    fn add_groups(&mut self, groups: Vec<Group>) -> Result<(), Mistake> {
        for group in groups {
            check_identifier(&group.slug)?;
            let name = label(&group.name)?;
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
        self.roles.grant(position, &entry.roles)?;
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

    /// Stored rows hold these ids, so they must never change.
    const STORE_MANAGER: i64 = 1_184_897_273;
    const GUEST: i64 = 1_639_337_921;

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

    const WITH_ROLES: &str = r#"default_role = "guest"
[[roles]]
name = "store_manager"
title = "Store manager"
permissions = ["team.view", "orders.refund"]
replaces = ["agent"]
[[roles]]
name = "guest"
title = "Guest"
[[roles]]
name = "manager"
title = "Head office"
[[resource_types]]
name = "store"
title = "Store"
plural = "Stores"
[[groups]]
slug = "orders"
name = "Orders"
permissions = [{ name = "orders.refund", description = "Refund", roles = ["admin", "manager"] }]
"#;

    #[test]
    fn the_products_roles_follow_owner_and_admin_and_hold_only_what_the_file_says() {
        let catalogue = Catalogue::parse(WITH_ROLES).unwrap();
        let roles = catalogue.system_roles.iter().map(|role| (role.id.0, role.title(), role.permissions.len()));
        let expected = [
            (1, "Owner", 15),
            (2, "Admin", 15),
            (STORE_MANAGER, "Store manager", 2),
            (GUEST, "Guest", 0),
            (3, "Head office", 1),
        ];
        assert_eq!(roles.collect::<Vec<_>>(), expected.map(|(id, title, count)| (id, title.to_owned(), count)));
        assert_eq!(catalogue.default_role.0, GUEST);
        assert_eq!(
            catalogue.replacements.iter().map(|(old, new)| (old.0, new.0)).collect::<Vec<_>>(),
            [(4, STORE_MANAGER)]
        );
    }

    #[test]
    fn a_mistake_in_roles_or_types_names_its_line() {
        for (good, bad, line, says) in [
            (r#"default_role = "guest""#, "", 3, "default_role"),
            (r#"default_role = "guest""#, r#"default_role = "admin""#, 1, "Owner or Admin"),
            (r#"default_role = "guest""#, r#"default_role = "viewer""#, 1, "no system role"),
            (r#"name = "guest""#, r#"name = "admin""#, 8, "already"),
            (r#"name = "guest""#, r#"name = "store_manager""#, 8, "already"),
            (r#"name = "guest""#, r#"name = "7""#, 8, "lower-case letter"),
            (r#"title = "Guest""#, r#"title = "store  Manager""#, 9, "already"),
            (r#"title = "Guest""#, r#"title = " ""#, 9, "enter a name"),
            (r#""team.view", "#, r#""team.veiw", "#, 5, "no permission"),
            (r#"["agent"]"#, r#"["owner"]"#, 6, "Owner or Admin"),
            (r#"["agent"]"#, r#"["guest"]"#, 6, "is listed"),
            (r#"["agent"]"#, r#"["agent", "agent"]"#, 6, "twice"),
            (r#"name = "store""#, r#"name = "a:b""#, 14, "lower-case letter"),
            (r#"plural = "Stores""#, "", 13, "plural"),
            (r#""admin", "manager""#, r#""admin", "viewer""#, 20, "no system role"),
        ] {
            let error = Catalogue::parse(&WITH_ROLES.replace(good, bad)).unwrap_err();
            assert!(error.line == line && error.message.contains(says), "{bad}: {error}");
        }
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
