use std::{collections::BTreeMap, net::SocketAddr};

use axum::{
    Json, Router,
    http::{HeaderMap, Method, Uri},
};
use serde_json::json;
use tokio::net::TcpListener;

/// An application that answers each request with a description of it.
pub async fn echo_server() -> SocketAddr {
    let echo = async |method: Method, uri: Uri, headers: HeaderMap, body: String| {
        let values = |name| headers.get_all(name).iter().map(|value| value.to_str().unwrap()).collect::<Vec<_>>();
        let headers: BTreeMap<_, _> = headers.keys().map(|name| (name.as_str(), values(name).join(" | "))).collect();
        Json(json!({"method": method.as_str(), "uri": uri.to_string(), "headers": headers, "body": body}))
    };
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, Router::new().fallback(echo)).into_future());
    address
}
