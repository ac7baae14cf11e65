//! The sidebar and banners around the pages of someone who is signed in.

use leptos::prelude::*;

use crate::{
    model::{Permission, Result, User},
    service::accounts::profile,
    ui::{
        components::{
            dialog::dialog,
            display::{avatar, logo},
            icon::{Icon, icon},
            organizations,
        },
        plumbing::visit::{Inside, Visit},
    },
};

/// The sign-out form stands on every page, and its server function beside the sign-in page.
const SIGN_OUT_ACTION: &str = "/actions/sign-out";

const SECTIONS: [(&str, &str, Icon, Option<Permission>); 10] = [
    ("", "Overview", Icon::Home, None),
    ("/team", "Members", Icon::People, Some(Permission::TeamView)),
    ("/invitations", "Invitations", Icon::Mail, Some(Permission::TeamInvite)),
    ("/roles", "Roles", Icon::Shield, Some(Permission::RolesView)),
    ("/reviews", "Reviews", Icon::Review, Some(Permission::TeamReview)),
    ("/activity", "Activity", Icon::Pulse, Some(Permission::ActivityView)),
    ("/history", "History", Icon::Clock, Some(Permission::ActivityView)),
    ("/api-keys", "API keys", Icon::Key, Some(Permission::ApiKeysManage)),
    ("/webhooks", "Webhooks", Icon::Bolt, Some(Permission::WebhooksManage)),
    ("/settings", "Settings", Icon::Sliders, None),
];

fn link(url: String, label: &'static str, symbol: Icon, is_current: bool) -> AnyView {
    view! { <a href=url aria-current=is_current.then_some("page")>{icon(symbol)}{label}</a> }.into_any()
}

pub fn organization(inside: &Inside, body: AnyView) -> AnyView {
    let actor = &inside.actor;
    let current = match inside.place.path.split('/').nth(3).unwrap_or_default() {
        "import" => "invitations",
        section => section,
    };
    let links = SECTIONS
        .into_iter()
        .filter(|(.., needed)| needed.is_none_or(|needed| actor.holds(needed)))
        .map(|(path, label, symbol, _)| link(inside.url(path), label, symbol, path.trim_start_matches('/') == current));
    let head = view! {
        <a class="switcher" href=inside.place.opening("switch")>
            <span class="sr-only">"Switch organization: "</span>
            {organizations::emblem(&actor.tenant.name)}
            <bdi class="truncate">{actor.tenant.name.clone()}</bdi>
            {icon(Icon::Switch)}
        </a>
    };
    shell(inside, &actor.user, head.into_any(), links.collect(), body)
}

pub fn personal(visit: &Visit, user: &User, body: AnyView) -> AnyView {
    let links = [("/organizations", "Organizations", Icon::Building), ("/account", "Account", Icon::Person)]
        .map(|(path, label, symbol)| link(path.into(), label, symbol, visit.place.path == path));
    let head = view! { <a class="switcher" href="/">{logo()}"Muster"</a> };
    shell(visit, user, head.into_any(), links.into(), body)
}

fn shell(visit: &Visit, user: &User, head: AnyView, links: Vec<AnyView>, body: AnyView) -> AnyView {
    let banner = (!user.email_verified).then(|| {
        view! {
            <p class="banner">
                <span>
                    <b>{user.email.to_unicode()}</b>" is not confirmed yet. "
                    <a href="/confirm-address">"Confirm your address"</a>
                </span>
            </p>
        }
    });
    view! {
        <div class="shell">
            <a class="skip-link" href="#main">"Skip to the page"</a>
            <header class="sidebar">
                {head}
                <nav aria-label="Sections">{links}</nav>
                <div class="sidebar-account">
                    <a href="/account">
                        {avatar(&user.name, user.id.0)}
                        <span class="sr-only">"Your account: "</span>
                        <bdi class="truncate max-md:sr-only">{user.name.clone()}</bdi>
                    </a>
                    <form method="post" action=SIGN_OUT_ACTION>
                        <button class="icon-button" aria-label="Sign out" title="Sign out">{icon(Icon::Leave)}</button>
                    </form>
                </div>
            </header>
            <main id="main" tabindex="-1" data-key=visit.place.path.clone()>
                {banner}
                <div class="content">{body}</div>
            </main>
        </div>
    }
    .into_any()
}

/// The list of organizations is read only when it is asked for.
pub async fn switcher(inside: &Inside) -> Result<Option<AnyView>> {
    if inside.place.dialog() != "switch" {
        return Ok(None);
    }
    let memberships = async { profile::tenants(inside.app(), &inside.caller.signed_in().await?).await.map(Some) };
    let Some(memberships) = inside.tolerate(memberships.await)? else { return Ok(None) };
    let body = organizations::list(&memberships, Some(&inside.actor.tenant.id));
    let footer =
        view! { <a class="button" href="/organizations?dialog=create">{icon(Icon::Plus)}"New organization"</a> };
    Ok(Some(dialog(inside, "Switch organization", body, footer)))
}
