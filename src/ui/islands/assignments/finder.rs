//! Choosing among more people or resources than a page could list. Without scripts, what is typed has to name one.

use leptos::ev::KeyboardEvent;
use serde::{Deserialize, Serialize};

#[cfg(feature = "ssr")]
pub use self::search::{chosen_people, chosen_resources};
use crate::ui::{browser::dom, prelude::*};

/// In place of a resource.
pub const EVERYWHERE: &str = "*";

#[derive(Clone, Serialize, Deserialize)]
pub enum Sought {
    /// For a role on this resource.
    People {
        on: String,
        can_browse: bool,
    },
    Resources {
        plural: String,
    },
}

impl Sought {
    pub fn resources(viewer: &Viewer) -> Self {
        let plural = if let [only] = &viewer.resource_types[..] { only.plural.clone() } else { "Resources".into() };
        Self::Resources { plural }
    }

    fn field(&self) -> &'static str {
        if matches!(self, Self::People { .. }) { "assignees" } else { "resources" }
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Found {
    value: String,
    label: String,
    note: String,
}

#[component]
pub fn Finder(sought: Sought) -> impl IntoView {
    let field = FieldState::new(sought.field());
    let (label, words) =
        (if sought.field() == "assignees" { "Who" } else { "Where" }, field.typed("words").unwrap_or_default());
    let ticked = field.all_typed(&format!("{}[]", sought.field()));
    view! { <FieldGroup field label><FinderInput sought words ticked /></FieldGroup> }
}

#[island]
fn FinderInput(sought: Sought, words: String, ticked: Vec<String>) -> impl IntoView {
    let (page, name) = (PageState::current(), sought.field());
    let (on, placeholder) = match sought {
        Sought::People { on, can_browse: true } => (Some(on), "Search members and groups".to_owned()),
        Sought::People { on, .. } => (Some(on), "A member’s email address".to_owned()),
        Sought::Resources { plural } => (None, format!("Search {}", plural.to_lowercase())),
    };
    let earlier = ticked.into_iter().map(|value| Found { label: value.clone(), value, note: String::new() });
    let (chosen, shown) = (RwSignal::new(earlier.collect::<Vec<_>>()), RwSignal::new(Vec::<Found>::new()));
    let (text, note) = (RwSignal::new(words.clone()), RwSignal::new(String::new()));
    Effect::new(move || {
        let (words, on) = (text.get(), on.clone());
        dom::spawn(async move {
            let _busy = dom::Busy::begin();
            let answer = load_choices(page.tenant().unwrap_or_default(), on, Some(words.clone())).await;
            if text.try_get_untracked() != Some(words.clone()) {
                return;
            }
            match answer {
                Ok(found) => {
                    note.set(if found.is_empty() && !words.is_empty() { "Nothing matches." } else { "" }.into());
                    // What is ticked stays in view, and in the form.
                    let mut all = chosen.get_untracked();
                    all.retain(|kept| found.iter().all(|new| new.value != kept.value));
                    shown.set(all.into_iter().chain(found).collect());
                }
                Err(failure) => note.set(failure.message),
            }
        });
    });
    let choice = move |found: Found| {
        let (Found { value, label, note }, is_ticked) =
            (found.clone(), chosen.read_untracked().iter().any(|kept| kept.value == found.value));
        let toggle = move |event| {
            chosen.write().retain(|kept| kept.value != found.value);
            chosen.write().extend(event_target_checked(&event).then(|| found.clone()));
        };
        view! {
            <label>
                <input type="checkbox" name=format!("{name}[]") value=value checked=is_ticked on:change=toggle />
                <Name text=label /><small>{note}</small>
            </label>
        }
    };
    view! {
        <div class="finder">
            <input
                type="text"
                name="words"
                value=words
                placeholder=placeholder.clone()
                aria-label=placeholder
                maxlength="254"
                autocomplete="off"
                on:input=move |event| text.set(event_target_value(&event))
                on:keydown=|event: KeyboardEvent| if event.key() == "Enter" { event.prevent_default() }
            />
            <div><For each=move || shown.get() key=Clone::clone children=choice /></div>
            <p role="status">{note}</p>
        </div>
    }
}

/// People for a role `on` a resource, and otherwise resources.
#[server(prefix = "/actions", endpoint = "load-choices", protocol = Tab)]
async fn load_choices(tenant: String, on: Option<String>, words: Option<String>) -> Result<Vec<Found>, Failure> {
    let ((app, actor), words) = (member(&tenant).await?, words.unwrap_or_default());
    Ok(match on {
        Some(on) => search::people(&app, &actor, &words, Some(&on)).await?,
        None => search::resources(&app, &actor, &words).await?,
    })
}

#[cfg(feature = "ssr")]
mod search {
    use super::{super::holdings::Subject, EVERYWHERE, Error, Found, Permission, Result};
    use crate::{
        model::{Email, ResourceKey, RoleId, search::fold, text::quoted},
        service::{
            Actor, App, groups,
            members::{
                assigning,
                list::{self, MemberFilter},
            },
            resources,
            runtime::listing::Listing,
        },
    };

    const MOST: u8 = 20;

    pub async fn resources(app: &App, actor: &Actor, words: &str) -> Result<Vec<Found>> {
        let everywhere = Found { value: EVERYWHERE.into(), label: "Everywhere".into(), note: String::new() };
        let is_offered = actor.holds(Permission::TeamAssignRole) && fold(&everywhere.label).starts_with(&fold(words));
        let (mut found, types) = (Vec::from_iter(is_offered.then_some(everywhere)), &app.catalogue.resource_types);
        let listing = Listing { q: Some(words.into()), cursor: None, per_page: Some(MOST.into()) };
        for kind in types {
            found.extend(resources::list(app, actor, kind, &listing).await?.items.into_iter().map(|resource| {
                let note = if types.len() > 1 { resource.key.as_str() } else { resource.key.id() }.to_owned();
                Found { value: resource.key.to_string(), label: resource.name, note }
            }));
        }
        Ok(found)
    }

    pub async fn people(app: &App, actor: &Actor, words: &str, on: Option<&str>) -> Result<Vec<Found>> {
        let on = ResourceKey::requested(&app.catalogue, on, "resources")?;
        let members = if actor.holds(Permission::TeamView) {
            let filter = MemberFilter {
                q: Some(words.into()),
                sort: Some("name".into()),
                per_page: Some(MOST.into()),
                ..MemberFilter::default()
            };
            list::list_counting_to(app, actor, &filter, Some(1)).await?.members
        } else if let Ok(email) = Email::parse(words) {
            Vec::from_iter(assigning::find_by_email(app, actor, on.as_ref(), &email).await?)
        } else {
            Vec::new()
        };
        let is_owner = actor.role.id == RoleId::OWNER;
        let members =
            members.into_iter().filter(|member| is_owner || member.id != actor.member_id()).map(|member| Found {
                value: Subject::Member(member.id).to_field(),
                label: member.user.name,
                note: member.user.email.to_unicode(),
            });
        let mut groups = groups::choices(app, actor).await?;
        groups.retain(|group| {
            fold(&group.name).contains(&fold(words.trim())) && (is_owner || actor.groups().all(|own| own != group.slug))
        });
        let groups = groups.into_iter().take(if words.is_empty() { 3 } else { MOST.into() }).map(|group| Found {
            value: Subject::Group(group.id).to_field(),
            label: group.name,
            note: "Group".into(),
        });
        Ok(groups.chain(members).collect())
    }

    /// The one that typed words name in full.
    fn named(found: Vec<Found>, words: &str, field: &str, otherwise: &str) -> Result<Vec<String>> {
        let is_it =
            |found: &Found| [&found.label, &found.note].into_iter().any(|text| fold(text) == fold(words.trim()));
        match found.into_iter().filter(is_it).map(|found| found.value).collect::<Vec<_>>() {
            _ if words.trim().is_empty() => Err(Error::invalid(field, otherwise)),
            only if only.len() == 1 => Ok(only),
            _ => Err(Error::invalid(field, format!("{} does not name exactly one. {otherwise}", quoted(words)))),
        }
    }

    /// At least one. `None` is everywhere.
    pub async fn chosen_resources(
        app: &App,
        actor: &Actor,
        mut ticked: Vec<String>,
        words: Option<&str>,
    ) -> Result<Vec<Option<String>>> {
        if ticked.is_empty() {
            let words = words.unwrap_or_default();
            ticked = named(resources(app, actor, words).await?, words, "resources", "Choose where the role applies.")?;
        }
        Ok(ticked.into_iter().map(|key| Some(key).filter(|key| key != EVERYWHERE)).collect())
    }

    pub async fn chosen_people(
        app: &App,
        actor: &Actor,
        ticked: Vec<String>,
        words: Option<&str>,
        on: Option<&str>,
    ) -> Result<Vec<String>> {
        if !ticked.is_empty() {
            return Ok(ticked);
        }
        let words = words.unwrap_or_default();
        named(people(app, actor, words, on).await?, words, "assignees", "Choose a member or a group.")
    }
}
