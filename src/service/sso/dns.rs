use std::{net::SocketAddr, time::Duration};

use hickory_resolver::{
    Resolver,
    config::{NameServerConfig, ResolverConfig},
    net::{NetError, runtime::TokioRuntimeProvider},
    proto::rr::RData,
};

const TIME_LIMIT: Duration = Duration::from_secs(6);

/// The TXT records of a name, or why they cannot be had. Each lookup has a resolver of its own, so nothing is cached.
pub async fn text_records(server: Option<SocketAddr>, name: &str) -> Result<Vec<String>, String> {
    match tokio::time::timeout(TIME_LIMIT, look_up(server, name)).await {
        Ok(Ok(records)) => Ok(records),
        Ok(Err(error)) if error.is_no_records_found() => Ok(Vec::new()),
        Ok(Err(error)) => Err(error.to_string()),
        Err(_) => Err(format!("no answer within {} seconds", TIME_LIMIT.as_secs())),
    }
}

async fn look_up(server: Option<SocketAddr>, name: &str) -> Result<Vec<String>, NetError> {
    let mut builder = match server {
        Some(server) => {
            let mut config = NameServerConfig::udp_and_tcp(server.ip());
            for connection in &mut config.connections {
                connection.port = server.port();
            }
            Resolver::builder_with_config(
                ResolverConfig::from_name_servers(vec![config]),
                TokioRuntimeProvider::default(),
            )
        }
        None => Resolver::builder_tokio()?,
    };
    builder.options_mut().timeout = TIME_LIMIT / 3;
    // The last dot keeps the system's search domains out of it.
    let found = builder.build()?.txt_lookup(format!("{name}.")).await?;
    let text =
        |data: &RData| if let RData::TXT(text) = data { String::from_utf8(text.txt_data.concat()).ok() } else { None };
    Ok(found.answers().iter().filter_map(|record| text(&record.data)).collect())
}
