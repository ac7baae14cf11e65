//! First steps, for an Owner who is still alone.

use crate::{model::RoleId, ui::pages::prelude::*};

pub fn first_steps(inside: &Inside, has_invited: bool) -> Option<AnyView> {
    let actor = &inside.actor;
    if actor.role.id != RoleId::OWNER || actor.member_count > 1 {
        return None;
    }
    let step = |is_done: bool, title: &'static str, description: &'static str, label: &'static str, url: String| {
        let action = if is_done {
            view! { <Badge tone=Tone::Good text="Done" /> }.into_any()
        } else {
            view! { <a class="button" href=url>{label}</a> }.into_any()
        };
        view! { <Setting title description>{action}</Setting> }.into_any()
    };
    let steps = vec![
        step(
            actor.user.email_verified,
            "Check your inbox",
            "Open the link that we sent to verify your email address.",
            "Verify",
            "/confirm-address".into(),
        ),
        step(
            has_invited,
            "Add your team",
            "Send invitations by email, or share a join link.",
            "Get started",
            inside.url("/invitations"),
        ),
        step(
            actor.user.has_two_factor() || actor.has_passkeys,
            "Protect your account",
            "Add a passkey, or turn on two-factor authentication.",
            "Go to account",
            "/account".into(),
        ),
    ];
    Some(view! { <Panel title="Set up your organization">{steps}</Panel> }.into_any())
}
