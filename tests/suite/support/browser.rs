//! A browser without scripts: it keeps cookies, follows redirects and submits forms.

use std::{collections::BTreeMap, ops::Deref};

use axum::{
    body::Body,
    http::{HeaderMap, Request, request::Builder},
};
use cookie::Cookie;

use super::{Answer, Caller, Element};

pub const SESSION: &str = "muster_session";
pub const FLASH: &str = "muster_flash";

#[derive(Clone)]
pub struct Browser {
    caller: Caller,
    pub cookies: BTreeMap<String, String>,
    /// What it says about where a request comes from, and what it wants.
    pub headers: BTreeMap<&'static str, String>,
}

pub struct Page {
    pub url: String,
    pub status: u16,
    pub headers: HeaderMap,
    document: Element,
}

impl Deref for Page {
    type Target = Element;

    fn deref(&self) -> &Element {
        &self.document
    }
}

impl Page {
    #[track_caller]
    pub fn heading(&self) -> &str {
        &self.one("h1").text
    }

    pub fn toast(&self) -> Option<&str> {
        self.all(".toast").first().map(|toast| toast.one("p").text.as_str())
    }

    /// Where its meta refresh leads.
    pub fn onward(&self) -> Option<&str> {
        self.all("meta").into_iter().find_map(|meta| meta.attribute("content")?.strip_prefix("0; url="))
    }

    pub fn is_refusal(&self) -> bool {
        self.one("body").attribute("data-refused").is_some()
    }

    /// The first form for this server function.
    #[track_caller]
    pub fn form(&self, action: &str) -> &Element {
        let path = format!("/actions/{action}");
        let found = self.all("form").into_iter().find(|form| form.attribute("action") == Some(&path));
        found.unwrap_or_else(|| panic!("{} has no form for {action}: {}", self.url, self.text))
    }
}

impl Answer {
    pub fn cookies(&self) -> Vec<Cookie<'_>> {
        self.headers.get_all("set-cookie").iter().map(|line| Cookie::parse(line.to_str().unwrap()).unwrap()).collect()
    }

    #[track_caller]
    pub fn leads_to(&self) -> &str {
        assert_eq!(self.status, 303, "{}", self.text);
        self.headers["location"].to_str().unwrap()
    }
}

impl Caller {
    /// With this caller's token in its cookie.
    pub fn browser(&self) -> Browser {
        let headers = [("accept", "text/html"), ("host", "muster.test"), ("sec-fetch-site", "same-origin")];
        Browser {
            caller: self.clone(),
            cookies: self.token.iter().map(|token| (SESSION.to_owned(), token.clone())).collect(),
            headers: headers.map(|(name, value)| (name, value.to_owned())).into(),
        }
    }
}

pub fn encoded(fields: &[(impl AsRef<str>, impl AsRef<str>)]) -> String {
    url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

impl Browser {
    pub fn with_header(&self, name: &'static str, value: &str) -> Self {
        let mut other = self.clone();
        other.headers.insert(name, value.to_owned());
        other
    }

    /// A client of the REST API with this browser's session.
    #[track_caller]
    pub fn as_caller(&self, tenant: &str) -> Caller {
        self.caller.signed_in_by(&serde_json::json!({"access_token": self.cookies[SESSION]})).naming_tenant(tenant)
    }

    /// As an island calls a server function, which then answers in JSON.
    pub fn asking_for_json(&self) -> Self {
        self.with_header("accept", "application/json")
    }

    fn request(&self, method: &str, url: &str) -> Builder {
        let cookies: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let request = Request::builder().method(method).uri(url).header("cookie", cookies.join("; ").into_bytes());
        self.headers.iter().fold(request, |request, (name, value)| request.header(*name, value))
    }

    async fn send(&mut self, request: Builder, body: impl Into<Body>) -> Answer {
        let answer = self.caller.send(request, body).await;
        for cookie in answer.cookies() {
            if cookie.max_age().is_some_and(|age| age.whole_seconds() == 0) {
                self.cookies.remove(cookie.name());
            } else {
                self.cookies.insert(cookie.name().into(), cookie.value().into());
            }
        }
        answer
    }

    pub async fn fetch(&mut self, method: &str, url: &str) -> Answer {
        self.send(self.request(method, url), Body::empty()).await
    }

    pub async fn post_bytes(&mut self, url: &str, body: impl Into<Body>) -> Answer {
        self.send(self.request("POST", url).header("content-type", "application/x-www-form-urlencoded"), body).await
    }

    pub async fn post(&mut self, action: &str, fields: &[(&str, &str)]) -> Answer {
        self.post_bytes(&format!("/actions/{action}"), encoded(fields)).await
    }

    pub async fn upload(&mut self, url: &str, fields: &[(String, String)], file_name: &str, content: &str) -> Answer {
        let part = |name: &str, more: &str, value: &str| {
            format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"{more}\r\n\r\n{value}\r\n")
        };
        let mut parts: Vec<_> = fields.iter().map(|(name, value)| part(name, "", value)).collect();
        parts.extend([part("file", &format!("; filename=\"{file_name}\""), content), "--edge--\r\n".into()]);
        let request = self.request("POST", url).header("content-type", "multipart/form-data; boundary=edge");
        self.send(request, parts.concat()).await
    }

    /// The page at which the answer to a request for `url` ends.
    pub async fn follow(&mut self, url: &str, mut answer: Answer) -> Page {
        let mut url = url.to_owned();
        for _ in 0..5 {
            if answer.status == 303 {
                answer.leads_to().clone_into(&mut url);
                answer = self.fetch("GET", &url).await;
            }
        }
        let kind = answer.headers.get("content-type");
        assert!(kind.is_some_and(|kind| kind == "text/html; charset=utf-8"), "{url} is no page: {answer:?}");
        Page { url, status: answer.status, document: Element::parse(&answer.text), headers: answer.headers }
    }

    pub async fn open(&mut self, url: &str) -> Page {
        let answer = self.fetch("GET", url).await;
        self.follow(url, answer).await
    }

    /// Fills in fields that the page's form has, and submits it.
    pub async fn submit(&mut self, page: &Page, action: &str, typed: &[(&str, &str)]) -> Page {
        let form = page.form(action);
        let mut values = form.values();
        values.retain(|(name, _)| typed.iter().all(|(replaced, _)| replaced != name));
        values.extend(typed.iter().map(|(name, value)| (form.field(name).attributes["name"].clone(), (*value).into())));
        let url = format!("/actions/{action}");
        let answer = self.post_bytes(&url, encoded(&values)).await;
        self.follow(&url, answer).await
    }

    /// Opens a page, and submits one of its forms.
    pub async fn fill(&mut self, url: &str, action: &str, typed: &[(&str, &str)]) -> Page {
        let page = self.open(url).await;
        self.submit(&page, action, typed).await
    }
}
