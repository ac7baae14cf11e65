//! Editing the role rules. The draft is in the URL, so each step shows who would change.

use serde::Deserialize;

use crate::{
    model::{GroupId, RoleId},
    service::{
        audit::editors,
        directory::rules::{self, Reassignment, Reassignments, RoleRule, RoleRules},
        groups, roles,
    },
    ui::pages::prelude::*,
};

#[derive(Deserialize)]
struct Draft {
    rules: Option<String>,
    /// The saved rules from which the draft began.
    from: Option<String>,
    /// With `role_id`, a rule to add.
    group_id: Option<GroupId>,
    role_id: Option<RoleId>,
}

/// An empty parameter would count as absent.
const NO_RULES: &str = "none";

fn encode(rules: &[RoleRule]) -> String {
    let pairs: Vec<_> = rules.iter().map(|rule| format!("{}.{}", rule.group_id, rule.role_id)).collect();
    if pairs.is_empty() { NO_RULES.into() } else { pairs.join("-") }
}

fn decode(text: &str) -> Result<Vec<RoleRule>> {
    let rule = |pair: &str| {
        let (group, role) = pair.split_once('.')?;
        Some(RoleRule { group_id: GroupId(group.parse().ok()?), role_id: RoleId(role.parse().ok()?) })
    };
    let rules: Option<_> = text.split('-').filter(|_| text != NO_RULES).map(rule).collect();
    rules.ok_or_else(|| Error::invalid("rules", "These rules cannot be read. Start over."))
}

fn summary(default_role: &str) -> String {
    format!(
        "The first rule that matches gives a member’s role. Someone who stops matching any gets single sign-on’s role \
         for new people, or else {}.",
        isolated(default_role)
    )
}

pub async fn page(inside: Arc<Inside>) -> Result<Page> {
    let (app, actor) = (inside.app(), &inside.actor);
    let (default_role, summary) = (app.catalogue.default_role, summary(&app.catalogue.default_role().title()));
    let (saved, Draft { rules, from, group_id, role_id }) = (rules::list(app, actor).await?, inside.place.query()?);
    let mut draft = rules.as_deref().map_or_else(|| Ok(saved.clone()), decode)?;
    draft.extend(group_id.zip(role_id).map(|(group_id, role_id)| RoleRule { group_id, role_id }));
    let (book, mut groups) = (roles::choices(app, actor).await?, groups::list(app, actor).await?);
    groups.retain(|group| group.managed_by_directory);
    let preview = if draft == saved {
        None
    } else {
        Some(rules::put(app, actor, &RoleRules { rules: draft.clone(), dry_run: Some(true) }).await?)
    };

    let (from, base) = (from.unwrap_or_else(|| encode(&saved)), encode(&saved));
    let overtaken = if from != base && preview.is_some() {
        let author = editors::last(app, &actor.tenant.id, Some(actor.user.id), Edited::RoleRules, "rules").await?;
        let in_words = |rule: &RoleRule| {
            let group = groups.iter().find(|group| group.id == rule.group_id)?;
            Some(format!("{} gives {}", isolated(&group.name), isolated(&book.get(rule.role_id)?.title())))
        };
        let now: Vec<_> = saved.iter().filter_map(in_words).collect();
        let now = if now.is_empty() { "none".into() } else { now.join(", ") };
        let text = format!("{author} changed the rules after you began, to: {now}. Saving replaces those.");
        Some(view! { <Notice tone=Tone::Danger>{text}</Notice> })
    } else {
        None
    };
    let leading_to = |edit: &dyn Fn(&mut Vec<RoleRule>)| {
        let mut edited = draft.clone();
        edit(&mut edited);
        with_query(&with_query(&inside.place.path, "rules", &encode(&edited)), "from", &from)
    };
    let line = |(place, rule): (usize, &RoleRule)| {
        let group = groups
            .iter()
            .find(|group| group.id == rule.group_id)
            .map(|group| isolated(&group.name))
            .unwrap_or_default();
        let description = format!(
            "Its members get the {} role.",
            book.get(rule.role_id).map(|role| isolated(&role.title())).unwrap_or_default()
        );
        let up = (place > 0)
            .then(|| view! { <a class="button" href=leading_to(&|rules| rules.swap(place - 1, place))>"Move up"</a> });
        let without = leading_to(&|rules| _ = rules.remove(place));
        view! {
            <Setting title=format!("{}. {group}", place + 1) description>
                {up}<a class="button" href=without>"Remove"</a>
            </Setting>
        }
    };
    let lines = draft.iter().enumerate().map(line).collect_any();
    let free = groups.iter().filter(|group| draft.iter().all(|rule| rule.group_id != group.id));
    let (free, encoded): (Vec<_>, _) =
        (free.map(|group| (group.id.to_string(), group.name.clone())).collect(), encode(&draft));
    let adding = (!free.is_empty()).then(|| {
        view! {
            <div class="step">
                <form class="question" action=inside.place.path.clone()>
                    <SelectField name="group_id" label="Group" choices=free />
                    <SelectField
                        name="role_id"
                        label="Role"
                        choices=role_choices(book.assignable())
                        value=default_role.to_string()
                    />
                    <Submit label="Add rule" class="button" />
                    <Hidden name="rules" value=encoded.clone() />
                    <Hidden name="from" value=from.clone() />
                </form>
            </div>
        }
    });
    let editor = if groups.is_empty() {
        view! {
            <Empty
                symbol=Symbol::Tag
                title="The directory has sent no groups yet"
                advice="Turn on group provisioning in your directory."
            />
        }
        .into_any()
    } else {
        view! { <Panel title="Rules">{lines}{adding}</Panel> }.into_any()
    };
    let body = view! {
        <BackLink href=inside.url("/directory") label="Directory sync" />
        <PageHeader
            title="Role rules"
            summary
        />
        {editor}
        {overtaken}
        {preview.map(|preview| confirmation(&inside, preview, encoded, base))}
    };
    Ok(Page::new("Role rules", body))
}

fn confirmation(
    inside: &Inside,
    Reassignments { changes, total }: Reassignments,
    rules: String,
    from: String,
) -> AnyView {
    let more = if total > changes.len() { format!(" The first {} are listed.", changes.len()) } else { String::new() };
    let row = |Reassignment { user, from, to, .. }| {
        view! {
            <tr>
                <th scope="row"><Identity user=user.id name=user.name email=user.email /></th>
                <td data-label="Now"><Name text=role_title(&from.name) /></td>
                <td data-label="After saving"><Name text=role_title(&to.name) /></td>
            </tr>
        }
    };
    let (rows, here) = (changes.into_iter().map(row).collect_any(), inside.place.path.clone());
    view! {
        <Notice tone=Tone::Caution>
            <p>
                {format!("These rules are not saved yet. Saving changes the role of {}.{more}", counted(total, "member"))}
            </p>
            <div class="actions">
                <PostButton action=SaveRoleRules::PATH label="Save rules" class="button primary">
                    <Hidden name="rules" value=rules />
                    <Hidden name="from" value=from />
                </PostButton>
                <a class="button" href=here>"Discard changes"</a>
            </div>
        </Notice>
        {(total > 0).then(|| view! {
            <Table caption="Who would change" head=columns(&["Name", "Now", "After saving"])>{rows}</Table>
        })}
    }
    .into_any()
}

#[server(prefix = "/actions", endpoint = "save-role-rules", protocol = Tab)]
async fn save_role_rules(tenant: String, rules: String, from: Option<String>) -> Result<Outcome, Failure> {
    let (app, actor) = member(&tenant).await?;
    let saved = encode(&rules::list(&app, &actor).await?);
    if from.is_some_and(|from| from != saved && rules != saved) {
        let message = "The rules were changed after you began, so yours were not saved. Check them, and save again.";
        return Err(Error::conflict(Code::EditConflict, message).into());
    }
    let changed = rules::put(&app, &actor, &RoleRules { rules: decode(&rules)?, dry_run: None }).await?.total;
    let message = format!("The rules are saved. They changed the role of {}.", counted(changed, "member"));
    Ok(Outcome::saying(message).then(format!("/t/{}/directory/rules", actor.tenant.id)))
}
