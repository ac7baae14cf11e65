//! Rendered pages under load.

use std::time::Instant;

use futures_util::future::join_all;

use super::{
    harness::{
        Installation, Server, assert_has, fetch,
        team::{self, OWNER, TENANT},
    },
    load::{MEGABYTE, abandon},
};

const CLIENTS: u64 = 4;
const RENDERS_PER_ROUND: u64 = 1_000;

/// Reads a page and then abandons it, at some point of the time that reading took, again and again.
async fn browse(server: &Server, cookie: &str, seed: u64) {
    let (path, browser) = (format!("/t/{TENANT}/team"), server.anonymous());
    let request = format!("GET {path} HTTP/1.1\r\nHost: {}\r\nCookie: {cookie}\r\n\r\n", server.address);
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..RENDERS_PER_ROUND / CLIENTS / 2 {
        let started = Instant::now();
        let page = fetch(&browser, &path, &[("cookie", cookie)]).await;
        let patience = started.elapsed().mul_f64(random.f64());
        assert_eq!(page.status, 200, "{}", page.text);
        assert_has(&page.text, OWNER);
        abandon(server, &request, patience).await;
    }
}

#[tokio::test]
async fn ten_thousand_renders_with_half_dropped_cause_no_panic_and_memory_levels_off() {
    let installation = Installation::new().await.with("MUSTER_LOG_LEVEL", "warn");
    let server = installation.serve().await;
    let cookie = team::cookie(&team::register(&server, TENANT).await);
    let mut memory = Vec::new();
    for round in 0..10 {
        join_all((0..CLIENTS).map(|client| browse(&server, &cookie, round * CLIENTS + client))).await;
        memory.push(server.memory("RssAnon"));
    }

    // The allocator gives memory back in steps, so each span counts with its lowest reading.
    let [early, late] = [&memory[2..5], &memory[7..]].map(|span| *span.iter().min().unwrap());
    println!("Bytes after each round: {memory:?}");
    assert!(late < early + 5 * MEGABYTE);
    let printed = server.stop().await;
    assert!(!printed.contains("ERROR"), "{printed}");
}
