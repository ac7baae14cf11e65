//! One row of the table. One that says nothing of its effect must change nothing.

use serde_json::{Map, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Door {
    Rest,
    /// A server function.
    Form,
    Page,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    /// Any sign-in, even one from an invitation link.
    SignIn,
    FullSignIn,
    Membership,
    /// All of these, and no others.
    Permissions(&'static [&'static str]),
    Ownership,
    /// To be the member who was offered ownership.
    Offer,
    /// An operator key for REST, and the console for a page or a form.
    Operator,
}

impl Needs {
    pub fn is_about_a_tenant(self) -> bool {
        !matches!(self, Self::Nothing | Self::SignIn | Self::FullSignIn | Self::Operator)
    }
}

#[derive(Clone, Copy)]
pub enum Effect {
    Reads,
    /// Writes, and logs these actions.
    Logs(&'static [&'static str]),
    /// Writes something that changes nobody's access to a tenant.
    Unlogged,
}

/// A request's values by name. One such as `"$member"` stands for a fact that `World` brings about.
#[derive(Clone, Default)]
pub struct Inputs {
    pub ids: Map<String, Value>,
    /// The parts of a path that are words, and no ids of Muster's.
    pub words: Map<String, Value>,
    pub query: Map<String, Value>,
    pub body: Map<String, Value>,
}

#[expect(clippy::struct_excessive_bools, reason = "each is a column of the table")]
pub struct Endpoint {
    pub door: Door,
    pub method: &'static str,
    /// As the router has it, or for REST as the OpenAPI document has it.
    pub path: String,
    pub needs: Needs,
    pub inputs: Inputs,
    /// Sent in place of a JSON body, or uploaded to a page.
    pub file: Option<&'static str>,
    /// A fact that must hold, though no input names it.
    pub given: Option<&'static str>,
    pub status: u16,
    pub effect: Effect,
    /// What it adds to the operator's log.
    pub operator_logs: &'static [&'static str],
    pub takes_links: bool,
    pub takes_keys: bool,
    pub takes_suspended: bool,
    /// Whether the permitted caller is the Owner, whose address is unconfirmed.
    pub is_for_owner: bool,
}

pub fn route(route: &'static str, needs: Needs) -> Endpoint {
    let (method, path) = route.split_once(' ').unwrap();
    let is_personal = matches!(needs, Needs::FullSignIn | Needs::Ownership | Needs::Offer);
    Endpoint {
        door: Door::Rest,
        method,
        path: path.to_owned(),
        needs,
        inputs: Inputs::default(),
        file: None,
        given: None,
        status: 200,
        effect: Effect::Reads,
        operator_logs: &[],
        takes_links: !is_personal,
        takes_keys: !is_personal && needs != Needs::SignIn,
        takes_suspended: false,
        is_for_owner: needs == Needs::Ownership,
    }
}

pub fn form(name: &str, needs: Needs) -> Endpoint {
    Endpoint { door: Door::Form, path: format!("/actions/{name}"), ..route("POST /", needs) }
}

pub fn page(method_and_path: &'static str, needs: Needs) -> Endpoint {
    Endpoint { door: Door::Page, ..route(method_and_path, needs) }
}

impl Endpoint {
    pub fn route(&self) -> String {
        format!("{} {}", self.method, self.path)
    }

    pub fn id(self, fact: &str) -> Self {
        self.named_id("id", fact)
    }

    pub fn named_id(mut self, name: &str, fact: &str) -> Self {
        self.inputs.ids.insert(name.into(), fact.into());
        self
    }

    pub fn word(mut self, name: &str, value: &str) -> Self {
        self.inputs.words.insert(name.into(), value.into());
        self
    }

    pub fn query(mut self, name: &str, value: &str) -> Self {
        self.inputs.query.insert(name.into(), value.into());
        self
    }

    pub fn body(mut self, object: Value) -> Self {
        self.inputs.body = serde_json::from_value(object).unwrap();
        self
    }

    pub fn file(self, content: &'static str) -> Self {
        Self { file: Some(content), ..self }
    }

    pub fn given(self, fact: &'static str) -> Self {
        Self { given: Some(fact), ..self }
    }

    pub fn creates(self) -> Self {
        Self { status: 201, ..self }
    }

    pub fn logs(self, actions: &'static [&'static str]) -> Self {
        Self { effect: Effect::Logs(actions), ..self }
    }

    pub fn operator_logs(self, actions: &'static [&'static str]) -> Self {
        let effect = if matches!(self.effect, Effect::Reads) { Effect::Unlogged } else { self.effect };
        Self { operator_logs: actions, effect, ..self }
    }

    pub fn unlogged(self) -> Self {
        Self { effect: Effect::Unlogged, ..self }
    }

    pub fn refuses_links(self) -> Self {
        Self { takes_links: false, ..self }
    }

    pub fn refuses_keys(self) -> Self {
        Self { takes_keys: false, ..self }
    }

    pub fn takes_suspended(self) -> Self {
        Self { takes_suspended: true, ..self }
    }

    pub fn by_owner(self) -> Self {
        Self { is_for_owner: true, ..self }
    }

    pub fn redirects(self) -> Self {
        Self { status: 303, ..self }
    }
}
