//! Reads a page with the tokenizer that the HTML standard gives browsers.

use std::collections::BTreeMap;

use html5gum::{DefaultEmitter, Token, Tokenizer};

const VOID: [&str; 6] = ["br", "hr", "img", "input", "link", "meta"];

#[derive(Debug, Default)]
pub struct Element {
    pub name: String,
    pub attributes: BTreeMap<String, String>,
    pub children: Vec<Element>,
    /// All text within it.
    pub text: String,
    /// The pieces of text that are not within a child.
    pub own_text: Vec<String>,
}

impl Element {
    /// Fails on a syntax error, and on tags that are not nested properly.
    pub fn parse(html: &str) -> Self {
        fn close(open: &mut Vec<Element>) {
            let element = open.pop().unwrap();
            let parent = open.last_mut().unwrap();
            parent.text += &element.text;
            parent.children.push(element);
        }
        let string = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        let mut emitter = DefaultEmitter::default();
        emitter.naively_switch_states(true);
        let mut open = vec![Self::default()];
        for Ok(token) in Tokenizer::new_with_emitter(html, emitter) {
            match token {
                Token::StartTag(tag) => {
                    let name = string(&tag.name);
                    let is_empty = tag.self_closing || VOID.contains(&name.as_str());
                    let attributes = tag.attributes.iter().map(|(name, value)| (string(name), string(value))).collect();
                    open.push(Self { name, attributes, ..Self::default() });
                    if is_empty {
                        close(&mut open);
                    }
                }
                Token::EndTag(tag) => {
                    assert_eq!(open.last().unwrap().name, string(&tag.name), "{html}");
                    close(&mut open);
                }
                Token::String(text) => {
                    let element = open.last_mut().unwrap();
                    element.text += &string(&text);
                    element.own_text.push(string(&text));
                }
                // Leptos writes `<!>` between pieces of text, and a refused field shows whatever was typed into it.
                Token::Error(error) => {
                    let tolerated = ["incorrectly-opened-comment", "unexpected-null-character"];
                    assert!(tolerated.contains(&error.value.as_str()), "{}: {html}", error.value);
                }
                Token::Comment(_) | Token::Doctype(_) => {}
            }
        }
        assert_eq!(open.len(), 1, "{html}");
        open.remove(0)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(String::as_str)
    }

    /// In the order of the document.
    pub fn descendants(&self) -> Vec<&Self> {
        self.children.iter().flat_map(|child| [child].into_iter().chain(child.descendants())).collect()
    }

    /// `selector` is a tag's name, a `.class` or an `#id`.
    pub fn all(&self, selector: &str) -> Vec<&Self> {
        let fits = |element: &&Self| match selector.split_at(1) {
            (".", class) => element.attribute("class").is_some_and(|all| all.split(' ').any(|one| one == class)),
            ("#", id) => element.attribute("id") == Some(id),
            _ => element.name == selector,
        };
        self.descendants().into_iter().filter(fits).collect()
    }

    #[track_caller]
    pub fn one(&self, selector: &str) -> &Self {
        let found = self.all(selector);
        assert_eq!(found.len(), 1, "{selector} in: {}", self.text);
        found[0]
    }

    #[track_caller]
    pub fn link(&self, text: &str) -> &Self {
        let found = self.all("a").into_iter().find(|link| link.text == text);
        found.unwrap_or_else(|| panic!("there is no link {text} in: {}", self.text))
    }

    #[track_caller]
    pub fn field(&self, name: &str) -> &Self {
        let found = self.descendants().into_iter().find(|element| element.attribute("name") == Some(name));
        found.unwrap_or_else(|| panic!("there is no field {name} in: {}", self.text))
    }

    /// What a browser sends of this form if nothing is typed and its first button is pressed.
    pub fn values(&self) -> Vec<(String, String)> {
        let controls = self.descendants().into_iter().filter(|element| element.name != "button");
        let sent = controls.chain(self.all("button").into_iter().take(1));
        sent.filter_map(|control| Some((control.attribute("name")?.to_owned(), control.value()?.to_owned()))).collect()
    }

    pub fn value(&self) -> Option<&str> {
        match (self.name.as_str(), self.attribute("type")) {
            (_, Some("checkbox" | "radio")) => self.attribute("checked").and(self.attribute("value")),
            ("textarea", _) => Some(self.text.strip_prefix('\n').unwrap_or(&self.text)),
            ("select", _) => {
                let options = self.all("option");
                let chosen = options.iter().find(|option| option.attribute("selected").is_some());
                chosen.or(options.first())?.attribute("value")
            }
            _ => Some(self.attribute("value").unwrap_or_default()),
        }
    }
}
