use super::{
    Standing,
    decision::{self, Controls, Decide, LineDialog},
    decision_label, group_label, in_words, reasons,
    sheet::{Sheet, load_review},
};
#[cfg(feature = "ssr")]
use crate::service::reviews::{self, completion, decide};
use crate::{
    model::{
        MemberId, ReviewId,
        review::{Decision, DecisionGroup, ReviewItem},
    },
    ui::{
        prelude::*,
        state::{Ask, LiveData, Optimistic},
    },
};

#[cfg(feature = "ssr")]
pub use super::decision::wanted;

/// The lines as the worksheet shows them: what the server last said, and the decisions that are under way.
#[derive(Clone, Copy)]
struct Lines {
    live: LiveData<Sheet>,
    optimistic: Optimistic<Decision>,
    page: PageState,
}

impl Lines {
    fn get(self, id: MemberId) -> Option<ReviewItem> {
        let line = self.live.data.read().line(id)?;
        Some(match self.optimistic.get(id.0) {
            Some(decision) => ReviewItem { decision: Some(decision), handed_back: false, ..line },
            None => line,
        })
    }

    fn decide(self, Decide { tenant, id, member_id, decision, role_id, note, ending }: Decide) {
        let who = untrack(|| self.get(member_id)).map(|line| isolated(&line.user.name)).unwrap_or_default();
        self.optimistic.during(self.live, member_id.0, decision, async move {
            let answer = decision::decide(tenant, id, member_id, decision, role_id, note, ending).await;
            answer.map(|_| None).map_err(|failure| failure.after(&format!("The decision on {who} was not saved.")))
        });
    }
}

#[island]
pub fn Worksheet(sheet: Sheet) -> impl IntoView {
    let (page, id) = (PageState::current(), sheet.id);
    let load = move |Ask { tenant, query, seen }| load_review(tenant, id, query, seen);
    let live = LiveData::new(sheet, |place| place.here.clone(), load);
    let (sheet, lines) = (live.data, Lines { live, optimistic: Optimistic::new(), page });
    let summary = move || {
        let Sheet { decided, waiting, members_left, .. } = *sheet.read();
        match members_left {
            Some(left) => progress(left),
            None => {
                format!("{decided} of {} decided. Nothing changes until you complete the review.", decided + waiting)
            }
        }
    };
    let is_open = move || sheet.read().members_left.is_none();
    let head = || columns(&["Member", "Access", "Last active", "Suggestion", "Decision"]);
    view! {
        <PageHeader title="Access review" summary>
            <Show when=is_open>
                <DialogLink dialog="discard" class="button">"Discard"</DialogLink>
                <Show when=move || sheet.read().waiting != 0>
                    <PostButton action={Target::call::<TakeSuggestions>()} label="Accept all suggestions">
                        <Hidden name="id" value=id />
                    </PostButton>
                </Show>
                <DialogLink dialog="complete" class="button primary">"Complete review"</DialogLink>
            </Show>
        </PageHeader>
        <Show when=is_open>
            <Filters>
                <Filter
                    name="show"
                    label="Lines"
                    any="All members"
                    choices=choices(&[("undecided", "Undecided"), ("flagged", "Flagged")])
                />
                <p class="shortcuts with-script">
                    "In a row: "<kbd>"K"</kbd>" keep "<kbd>"C"</kbd>" change role "<kbd>"S"</kbd>" suspend "
                    <kbd>"R"</kbd>" remove "<kbd>"N"</kbd>" note "<kbd>"↑"</kbd><kbd>"↓"</kbd>" move"
                </p>
            </Filters>
        </Show>
        <Live problem=live.problem>
            <Show when=move || !sheet.read().lines.is_empty() fallback=move || is_open().then(NothingMatches)>
                <Table caption="Members under review" head=head()>
                    <For each=move || sheet.read().lines.clone() key=|line| line.member_id let(first)>
                        <Line review=id first lines />
                    </For>
                </Table>
            </Show>
            <Pager total=Signal::derive(move || sheet.read().total) />
        </Live>
        <Dialogs lines />
    }
}

fn progress(left: i64) -> String {
    format!("Applying the decisions, with {} to go. You can leave this page.", counted(left, "member"))
}

#[component]
fn Line(review: ReviewId, first: ReviewItem, lines: Lines) -> impl IntoView {
    let id = first.member_id;
    let item = row_of(first, move || lines.get(id));
    let standing =
        move || view! { <Standing item=item.get() last_active=view! { <Time at=item.read().last_active_at /> } /> };
    let suggestion = move || {
        let item = item.read();
        let tone = if item.suggestion == Decision::Keep { Tone::Neutral } else { Tone::Caution };
        let text = in_words(item.suggestion, item.suggested_role.as_ref());
        (item.exempt.is_none().then(|| view! { <Badge tone text /> }), reasons(&item))
    };
    let exemption = move || {
        item.read().exempt.map(|exemption| view! { <Badge text="Exempt" /><small>{exemption.explanation()}</small> })
    };
    let handed_back = move || {
        let item = item.read();
        let advice = if item.exempt.is_some() { "Another reviewer has to look again." } else { "Take another look." };
        item.earlier_decision.filter(|_| item.handed_back).map(|earlier| {
            let text = format!("Changed since the decision ({}). {advice}", decision_label(earlier));
            view! { <small class="field-error">{text}</small> }
        })
    };
    let is_saving = move || lines.optimistic.is_saving(id.0).then_some("true");
    let on_decide = Callback::new(move |request| lines.decide(request));
    view! {
        <tr id=format!("line-{id}") aria-busy=is_saving on:keydown=|event| _ = decision::press(&event)>
            {standing}
            <td data-label="Suggestion" class="wide suggestion">{suggestion}</td>
            <td data-label="Decision" class="wide">
                <Show when=move || item.read().exempt.is_none() fallback=move || exemption>
                    <Controls review item on_decide />
                </Show>
                {handed_back}
            </td>
        </tr>
    }
    .into_any()
}

#[component]
fn Dialogs(lines: Lines) -> impl IntoView {
    let (page, sheet) = (lines.page, lines.live.data);
    let open = move || {
        let (place, id) = (page.place.get(), sheet.read().id);
        Some(match place.dialog() {
            "complete" => view! { <Completion sheet /> }.into_any(),
            "discard" => view! {
                <FormDialog
                    action={Target::call::<DiscardReview>()}
                    title="Discard this review?"
                    confirm="Discard"
                    is_grave=true
                >
                    <p>"Its decisions are dropped, and nobody’s access changes."</p>
                    <Hidden name="id" value=id />
                </FormDialog>
            }
            .into_any(),
            name => {
                let item = decision::wanted(&place, |id| lines.get(id)).ok()??;
                if name == "assigned" {
                    return Some(view! { <decision::EndingDialog review=id item /> }.into_any());
                }
                view! { <LineDialog sheet=sheet.get() item is_note=name == "note" /> }.into_any()
            }
        })
    };
    page.on_dialog(open)
}

/// Unlike other dialogs it follows the data, since it says what is about to be applied.
#[component]
fn Completion(sheet: RwSignal<Sheet>) -> impl IntoView {
    let not_ready = move || {
        let changes = vec![("show", "undecided".to_owned()), ("page", String::new())];
        let footer = view! { <QueryLink changes class="button primary">"Show undecided"</QueryLink> };
        view! {
            <Dialog title="Not ready to complete" footer>
                <p>
                    "Still undecided: "{move || counted(sheet.read().waiting, "member")}
                    ". Decide each, or accept the suggestions."
                </p>
            </Dialog>
        }
    };
    let outcome = |group: DecisionGroup| view! { <p><b>{group_label(&group)}": "</b>{group.names.clone()}</p> };
    view! {
        <Show when=move || sheet.read().waiting == 0 fallback=not_ready>
            <FormDialog
                action={Target::call::<CompleteReview>()}
                title="Complete the review?"
                confirm="Apply and complete"
            >
                <p>"All decisions take effect immediately, and the record can no longer change."</p>
                {move || sheet.read().members_left.map(|left| view! { <p role="status">{progress(left)}</p> })}
                {move || sheet.get().outcomes.into_iter().map(outcome).collect_any()}
                {move || sheet.get().losing_roles.map(|names| view! { <p><b>"Remove assigned roles: "</b>{names}</p> })}
                <Hidden name="id" value=sheet.read_untracked().id />
                <input type="hidden" name="last_decision" value=move || sheet.read().last_decision />
            </FormDialog>
        </Show>
    }
}

#[server(prefix = "/actions", endpoint = "take-suggestions", protocol = Tab)]
pub async fn take_suggestions(tenant: String, id: ReviewId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let taken = decide::take_suggestions(&app, &actor, id).await?;
    let accepted = Outcome::saying(format!("Accepted {}.", counted(taken.count(), "suggestion")));
    Ok(Outcome {
        details: taken.groups().map(|group| format!("{}: {}", group_label(&group), group.names)).collect(),
        ..accepted
    })
}

#[server(prefix = "/actions", endpoint = "complete-review", protocol = Tab)]
pub async fn complete_review(tenant: String, id: ReviewId, last_decision: Option<i64>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    completion::complete(&app, &actor, id, last_decision).await?;
    Ok(Outcome::saying("The review is complete, and its decisions are applied.")
        .then(format!("/t/{}/reviews/{id}", actor.tenant.id)))
}

#[server(prefix = "/actions", endpoint = "discard-review", protocol = Tab)]
pub async fn discard_review(tenant: String, id: ReviewId) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    reviews::discard(&app, &actor, id).await?;
    Ok(Outcome::saying("The review is discarded.").then(format!("/t/{}/reviews", actor.tenant.id)))
}
