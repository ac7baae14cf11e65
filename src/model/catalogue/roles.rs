//! The system roles, as a catalogue's file declares them.

use std::{collections::HashMap, sync::Arc};

use serde::Deserialize;
use sha2::{Digest, Sha256};
use toml::Spanned;

use super::file::{Mistake, check_word, label};
use crate::model::{PermissionSet, Role, RoleBook, RoleId, role::SYSTEM_ROLES, text};

const MOST: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoleEntry {
    name: Spanned<String>,
    title: Spanned<String>,
    description: Option<Spanned<String>>,
    #[serde(default)]
    permissions: Vec<Spanned<String>>,
    #[serde(default)]
    replaces: Vec<Spanned<String>>,
}

/// It follows from the name alone, so that a role has one id on every installation, and for good.
fn id_of(name: &str) -> RoleId {
    let usual = SYSTEM_ROLES.iter().find(|(_, usual, _)| *usual == name).map(|(id, ..)| *id);
    usual.unwrap_or_else(|| {
        let remainder = |rest, byte: &u8| (rest * 256 + i64::from(*byte)) % RoleId::FIRST_OF_PRODUCT;
        RoleId(RoleId::FIRST_OF_PRODUCT + Sha256::digest(name)[..8].iter().fold(0, remainder))
    })
}

fn below_admin(name: &Spanned<String>) -> Result<RoleId, Mistake> {
    match id_of(name.get_ref()) {
        RoleId::OWNER | RoleId::ADMIN => Err((name.span(), "this cannot be Owner or Admin".into())),
        id => Ok(id),
    }
}

pub struct SystemRoles(RoleBook);

impl SystemRoles {
    pub fn usual() -> Self {
        let role = |(id, name, description): (_, &str, &str)| {
            let permissions = PermissionSet::default();
            Arc::new(Role { id, name: name.into(), title: None, description: description.into(), permissions })
        };
        Self(RoleBook(SYSTEM_ROLES.map(role).into()))
    }

    /// Any entries take the place of Manager, Agent and Viewer.
    pub fn declare(&mut self, entries: &[RoleEntry]) -> Result<(), Mistake> {
        if let Some(extra) = entries.get(MOST) {
            return Err((extra.name.span(), format!("a catalogue holds at most {MOST} roles")));
        }
        if !entries.is_empty() {
            self.0.0.truncate(2);
            Arc::make_mut(&mut self.0.0[1]).description = "Manage the organization and its team".into();
        }
        for RoleEntry { name, title, description, .. } in entries {
            check_word(name)?;
            let id = id_of(name.get_ref());
            for word in [name, title] {
                if let Some(other) = self.0.get(id).or(self.0.named(word.get_ref())) {
                    return Err((
                        word.span(),
                        format!("the role {} already has this name; choose another", other.name),
                    ));
                }
            }
            let line = |text: &Spanned<String>| {
                text::line(text.get_ref(), text::MAX_NOTE).map_err(|message| (text.span(), message.to_lowercase()))
            };
            self.0.0.push(Arc::new(Role {
                id,
                name: name.get_ref().clone(),
                title: Some(label(title)?),
                description: description.as_ref().map(line).transpose()?.unwrap_or_default(),
                permissions: PermissionSet::default(),
            }));
        }
        Ok(())
    }

    fn find(&mut self, name: &Spanned<String>) -> Result<&mut Role, Mistake> {
        let roles = &mut self.0.0;
        if let Some(index) = roles.iter().position(|role| role.name == *name.get_ref()) {
            return Ok(Arc::make_mut(&mut roles[index]));
        }
        let known: Vec<_> = roles.iter().skip(1).map(|role| role.name.as_str()).collect();
        Err((name.span(), format!("{:?} is no system role; there are {}", name.get_ref(), known.join(", "))))
    }

    /// The Owner holds every permission.
    pub fn grant(&mut self, position: usize, holders: &[Spanned<String>]) -> Result<(), Mistake> {
        Arc::make_mut(&mut self.0.0[0]).permissions.insert(position);
        holders.iter().try_for_each(|name| self.find(name).map(|role| role.permissions.insert(position)))
    }

    pub fn grant_listed(&mut self, entries: &[RoleEntry], positions: &HashMap<String, usize>) -> Result<(), Mistake> {
        for entry in entries {
            for name in &entry.permissions {
                let unknown = || (name.span(), format!("there is no permission {:?} in this file", name.get_ref()));
                self.find(&entry.name)?.permissions.insert(*positions.get(name.get_ref()).ok_or_else(unknown)?);
            }
        }
        Ok(())
    }

    pub fn default_role(&mut self, name: Option<&Spanned<String>>, entries: &[RoleEntry]) -> Result<RoleId, Mistake> {
        match (name, entries.first()) {
            (Some(name), _) => self.find(name).and(below_admin(name)),
            (None, Some(first)) if self.0.get(RoleId::VIEWER).is_none() => Err((
                first.name.span(),
                "say which role new people get, as default_role on the file's first line".into(),
            )),
            (None, _) => Ok(RoleId::VIEWER),
        }
    }

    pub fn replacements(&self, entries: &[RoleEntry]) -> Result<HashMap<RoleId, RoleId>, Mistake> {
        let mut replacements = HashMap::new();
        for entry in entries {
            for name in &entry.replaces {
                check_word(name)?;
                let former = below_admin(name)?;
                if self.0.get(former).is_some() {
                    return Err((
                        name.span(),
                        format!("{} is listed as a role, so none can replace it", name.get_ref()),
                    ));
                }
                if replacements.insert(former, id_of(entry.name.get_ref())).is_some() {
                    return Err((name.span(), format!("{} is replaced twice", name.get_ref())));
                }
            }
        }
        Ok(replacements)
    }

    pub fn finish(self) -> Vec<Arc<Role>> {
        self.0.0
    }
}
