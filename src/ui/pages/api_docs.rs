//! The API's reference, read from its OpenAPI document.

use serde_json::{Map, Value, json};

use super::prelude::*;
use crate::ui::frame::Wordmark;

/// Schemas may refer to themselves.
const DEEPEST_EXAMPLE: usize = 8;

struct Document<'a>(&'a Value);

struct Operation<'a> {
    method: &'a str,
    path: &'a str,
    spec: &'a Value,
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// Descriptions mark code with backticks.
fn prose(value: &Value) -> Vec<AnyView> {
    let pieces = value.as_str().unwrap_or_default().split('`').enumerate().filter(|(_, piece)| !piece.is_empty());
    pieces
        .map(|(place, piece)| {
            if place % 2 == 0 {
                piece.to_owned().into_any()
            } else {
                view! { <code>{piece.to_owned()}</code> }.into_any()
            }
        })
        .collect()
}

pub fn page(document: &Value) -> Page {
    let tagged = |tag: &Value| {
        let all = entries(&document["paths"])
            .flat_map(|(path, methods)| entries(methods).map(|(method, spec)| Operation { method, path, spec }));
        all.filter(|operation| operation.spec["tags"][0] == *tag).collect::<Vec<_>>()
    };
    let groups: Vec<_> = items(&document["tags"]).map(|tag| (text(&tag["name"]), tagged(&tag["name"]))).collect();
    let reader = Document(document);
    let anchor = |tag: &str| tag.to_lowercase().replace(' ', "-");
    let contents =
        groups.iter().map(|(tag, _)| view! { <a class="button" href=format!("#{}", anchor(tag))>{tag.clone()}</a> });
    let sections = groups.iter().map(|(tag, operations)| {
        let operations = operations.iter().map(|operation| reader.operation(operation)).collect_any();
        view! { <section class="panel" id=anchor(tag)><h2>{tag.clone()}</h2>{operations}</section> }
    });
    let errors = entries(&document["components"]["responses"])
        .map(|(name, error)| reader.answer(name.trim_start_matches("Error"), error));
    let summary = view! {
        {text(&document["info"]["description"])}" Paths start with "<code>"/api/v1"</code>". Send "
        <code>"Authorization: Bearer"</code>" with a session token or an API key."
    };
    let body = view! {
        <main id="main" class="content reference" tabindex="-1">
            <a href="/" class="brand"><Wordmark /></a>
            <PageHeader title="API reference" summary>
                <ButtonLink href="/api/v1/openapi.json" symbol=Symbol::Download label="OpenAPI 3.1" />
            </PageHeader>
            <nav class="actions" aria-label="Contents">
                {contents.collect_any()}<a class="button" href="#errors">"Errors"</a>
            </nav>
            {sections.collect_any()}
            <section class="panel" id="errors">
                <h2>"Errors"</h2><div class="operation-body">{errors.collect_any()}</div>
            </section>
        </main>
    };
    Page::new("API reference", body)
}

impl<'a> Document<'a> {
    fn resolve(&self, value: &'a Value) -> &'a Value {
        value["$ref"].as_str().and_then(|target| self.0.pointer(target.trim_start_matches('#'))).unwrap_or(value)
    }

    fn operation(&self, Operation { method, path, spec }: &Operation<'a>) -> AnyView {
        let parameters = items(&spec["parameters"]).map(|parameter| {
            input(
                &text(&parameter["name"]),
                &text(&parameter["in"]),
                parameter["required"] == true,
                &parameter["description"],
            )
        });
        let body = &spec["requestBody"];
        let schema = self.resolve(&body["content"]["application/json"]["schema"]);
        let fields = entries(&schema["properties"]).map(|(name, field)| {
            input(name, "body", items(&schema["required"]).any(|required| required == name), &field["description"])
        });
        let inputs: Vec<_> = parameters.chain(fields).collect();
        let (errors, answers): (Vec<_>, Vec<_>) =
            entries(&spec["responses"]).partition(|(status, _)| status.as_str() >= "400");
        let errors: Vec<_> = errors.into_iter().map(|(status, _)| status.as_str()).collect();
        view! {
            <details class="operation">
                <summary>
                    <b>{method.to_uppercase()}</b><code>{(*path).to_owned()}</code><span>{text(&spec["summary"])}</span>
                </summary>
                <div class="operation-body">
                    {spec.get("description").map(|description| view! { <p>{prose(description)}</p> })}
                    {(!inputs.is_empty()).then(|| view! { <dl>{inputs}</dl> })}
                    {body.is_object().then(|| self.answer("Request", body))}
                    {answers.into_iter().map(|(status, answer)| self.answer(status, answer)).collect_any()}
                    <p class="muted"><a href="#errors">"Errors"</a>": "{errors.join(", ")}</p>
                </div>
            </details>
        }
        .into_any()
    }

    fn answer(&self, label: &str, answer: &'a Value) -> AnyView {
        let content = answer["content"].get("application/json");
        let example = content
            .map(|content| content.get("example").cloned().unwrap_or_else(|| self.example(&content["schema"], 0)));
        view! {
            <div>
                <p><b>{label.to_owned()}</b>" "{prose(&answer["description"])}</p>
                {example.map(|example| view! { <pre>{format!("{example:#}")}</pre> })}
            </div>
        }
        .into_any()
    }

    fn example(&self, schema: &'a Value, depth: usize) -> Value {
        let target = self.resolve(schema);
        let given = [schema, target]
            .into_iter()
            .find_map(|schema| schema["examples"].get(0).or(schema.get("example")).or(schema["enum"].get(0)));
        if let Some(given) = given.or((depth > DEEPEST_EXAMPLE).then_some(&Value::Null)) {
            return given.clone();
        }
        let part = |schema| self.example(schema, depth + 1);
        if let Some(choice) =
            items(&target["oneOf"]).chain(items(&target["anyOf"])).find(|choice| choice["type"] != "null")
        {
            return part(choice);
        }
        match target["type"].get(0).unwrap_or(&target["type"]).as_str() {
            Some("array") => json!([part(&target["items"])]),
            Some("string") => json!("…"),
            Some("integer") => json!(1),
            Some("boolean") => json!(true),
            _ => {
                let mut object: Map<_, _> =
                    entries(&target["properties"]).map(|(name, field)| (name.clone(), part(field))).collect();
                object.extend(items(&target["allOf"]).filter_map(|schema| part(schema).as_object().cloned()).flatten());
                object.into()
            }
        }
    }
}

fn input(name: &str, place: &str, is_required: bool, description: &Value) -> AnyView {
    let kind = format!("{place}, {}", if is_required { "required" } else { "optional" });
    view! {
        <div>
            <dt><code>{name.to_owned()}</code>" "<span class="muted">{kind}</span></dt><dd>{prose(description)}</dd>
        </div>
    }
    .into_any()
}
