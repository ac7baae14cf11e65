//! A DNS server on loopback that knows TXT records only.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use hickory_resolver::proto::{
    op::{Message, ResponseCode},
    rr::{RData, Record, rdata::TXT},
};
use serde_json::Value;
use tokio::{net::UdpSocket, task::JoinHandle};

pub struct Dns {
    pub address: String,
    records: Arc<Mutex<HashMap<String, Vec<String>>>>,
    server: JoinHandle<()>,
}

impl Dns {
    pub async fn start() -> Self {
        let (socket, records) =
            (UdpSocket::bind("127.0.0.1:0").await.unwrap(), Arc::<Mutex<HashMap<String, Vec<String>>>>::default());
        let (address, known) = (socket.local_addr().unwrap().to_string(), records.clone());
        let server = tokio::spawn(async move {
            let mut packet = [0; 1500];
            while let Ok((length, asker)) = socket.recv_from(&mut packet).await {
                let mut message = Message::from_vec(&packet[..length]).unwrap().into_response();
                let name = message.queries[0].name.clone();
                let values = known.lock().unwrap().get(&name.to_ascii()).cloned().unwrap_or_default();
                if values.is_empty() {
                    message.metadata.response_code = ResponseCode::NXDomain;
                }
                message.add_answers(values.into_iter().map(|value| {
                    Record::from_rdata(
                        name.clone(),
                        3600,
                        RData::TXT(TXT::try_new([value.into_bytes()].into_iter()).unwrap()),
                    )
                }));
                socket.send_to(&message.to_vec().unwrap(), asker).await.unwrap();
            }
        });
        Self { address, records, server }
    }

    pub fn add(&self, name: &str, value: &str) {
        self.records.lock().unwrap().entry(format!("{name}.")).or_default().push(value.into());
    }

    /// Publishes the record of a domain, as the API describes it.
    pub fn prove(&self, domain: &Value) {
        self.add(domain["record_name"].as_str().unwrap(), domain["record_value"].as_str().unwrap());
    }
}

impl Drop for Dns {
    fn drop(&mut self) {
        self.server.abort();
    }
}
