use serde::Deserialize;

use super::prelude::*;
use crate::{
    model::{Keyword, UserId, activity::Action, text::capitalized, time::DAY},
    service::activity::{self, ActivityFilter, ExportFormat},
    ui::components::sentence::timeline,
};

#[derive(Deserialize)]
struct Period {
    days: Option<u16>,
}

#[derive(Deserialize)]
struct Export {
    format: ExportFormat,
}

pub fn action_label(action: Action) -> String {
    capitalized(
        &action
            .as_str()
            .replace('_', " ")
            .replace("api ", "API ")
            .replace("tenant", "organization")
            .replace("two factor", "second factor"),
    )
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let place = &inside.place;
    let (wanted, Period { days }): (ActivityFilter, _) = (place.query()?, place.query()?);
    let wanted = ActivityFilter { from: days.map(|days| inside.now - i64::from(days) * DAY).or(wanted.from), ..wanted };
    let found = activity::list(inside.app(), &inside.actor, &wanted).await?;
    let entries = &found.activity_logs;

    let chip = |parameter: &str, label: &'static str, id: Option<UserId>| {
        let people = entries.iter().flat_map(|entry| entry.actor.iter().chain(&entry.subject));
        let who = people.into_iter().find(|person| Some(person.id) == id).map_or("one person", |person| &person.name);
        let url = place.changed(&[(parameter, ""), ("cursor", "")]);
        id.map(|_| {
            view! {
                <a class="button" href=url>
                    {label}{name(who)}<span class="sr-only">": remove this filter"</span>{icon(Icon::Close)}
                </a>
            }
        })
    };
    let actions = Action::ALL.iter().map(|action| (action.as_str().to_owned(), action_label(*action))).collect();
    let controls = (
        filter(&inside, "action", "Action", "All actions", actions),
        filter(
            &inside,
            "days",
            "Period",
            "All time",
            choices(&[("1", "Last 24 hours"), ("7", "Last 7 days"), ("30", "Last 30 days"), ("365", "Last year")]),
        ),
        chip("actor_id", "By ", wanted.actor_id),
        chip("subject_id", "About ", wanted.subject_id),
    );
    let exports = inside.actor.holds(Permission::ActivityExport).then(|| {
        [("csv", "Export CSV"), ("jsonl", "Export JSON Lines")].map(|(format, label)| {
            button_link(inside.url(format_args!("/activity/export?format={format}")), Icon::Download, label)
        })
    });
    let newest = wanted.cursor.as_ref().map(|_| place.changed(&[("cursor", "")]));
    let older = found.next_cursor.as_ref().map(|cursor| place.changed(&[("cursor", cursor)]));
    let body = view! {
        {page_header("Activity", "Every change, with who made it and when.", exports)}
        {filters(&inside, &["actor_id", "subject_id", "from", "to"], controls)}
        {if entries.is_empty() {
            nothing_matches(&inside)
        } else {
            view! { <div class="panel">{timeline(entries, inside.now)}</div> }.into_any()
        }}
        {(newest.is_some() || older.is_some()).then(|| pager(String::new(), [("Newest", newest), ("Older", older)]))}
    };
    Ok(Page::new("Activity", body))
}

pub async fn export(inside: Arc<Inside>) -> Result<Page> {
    activity::export(inside.app(), &inside.actor, inside.place.query::<Export>()?.format).await.map(Page::Download)
}
