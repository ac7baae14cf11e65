//! The team: its table, each member's page, and what can be done to members from either.

mod actions;
mod dialogs;
pub mod list;
pub mod profile;
mod selection;

use super::prelude::*;
use crate::model::{member::Member, rules::Verb};

type MemberMenu<'a> = menu::Menu<'a, menu::Item, 4>;

fn member_menu<'a>(inside: &Inside, member: &'a Member) -> MemberMenu<'a> {
    let status = if member.is_active() {
        ("Suspend", "suspend", Verb::Suspend)
    } else {
        ("Reactivate", "reactivate", Verb::Reactivate)
    };
    let items = [
        ("Change role", "role", Verb::ChangeRole),
        ("Set end date", "end-date", Verb::SetEndDate),
        status,
        ("Remove", "remove", Verb::Remove),
    ]
    .map(|(label, dialog, verb)| {
        menu::Item::new(label, inside.place.opening_for(dialog, member.id), inside.denial(Act::On(verb, member)))
    });
    menu::Menu { row: member.id.0, subject: &member.user.name, items }
}

fn manages_members(inside: &Inside) -> bool {
    [Verb::ChangeRole, Verb::Suspend, Verb::Remove].into_iter().any(|verb| inside.actor.holds(verb.permission()))
}

fn temporary_note(inside: &Inside, member: &Member) -> Option<AnyView> {
    let (until, role) = member.role_until.zip(member.fallback_role.as_ref())?;
    Some(view! { <small>"Back to "{name(&role.title())}" "{time(until, inside.now)}</small> }.into_any())
}

fn end_note(inside: &Inside, member: &Member) -> Option<AnyView> {
    let end = member.access_expires_at?;
    Some(view! { <small>{if end > inside.now { "Ends " } else { "Ended " }}{time(end, inside.now)}</small> }.into_any())
}
