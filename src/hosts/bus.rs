//! Letters of any size over NATS. The connection works only while this is sending or receiving.

use std::{
    collections::HashMap,
    env,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, ToSocketAddrs, UdpSocket},
    sync::atomic::Ordering::Relaxed,
    time::Duration,
};

use async_nats::{Client, ConnectOptions, ServerAddr, Subscriber};
use futures_util::{StreamExt, stream::SelectAll};
use percent_encoding::percent_decode_str;
use serde::{Serialize, de::DeserializeOwned};
use tokio::{
    runtime::{Builder, Runtime},
    time::timeout,
};

use crate::{cli::NatsFlags, failure::Failure, rig::url_without_password};

/// Where every agent listens.
pub(crate) const AGENTS: &str = "smscbench.agents";
const PASSWORD_VARIABLE: &str = "SMSCBENCH_NATS_PASSWORD";
/// Of all letters that have come in part: room for the largest profile.
const MAX_UNFINISHED: usize = 256 << 20;
/// For handing a message to a connection that may be down.
const SEND_LIMIT: Duration = Duration::from_millis(200);

pub(crate) struct Bus {
    client: Client,
    mail: SelectAll<Subscriber>,
    pub(super) inbox: String,
    /// By sender. A letter goes in pieces, each behind a byte that says whether it is the first and the last.
    unfinished: HashMap<String, Vec<u8>>,
    server: ServerAddr,
    /// The server's URL, without a password.
    pub(crate) name: String,
    runtime: Runtime,
}

const FIRST: u8 = 1;
const LAST: u8 = 2;

impl Bus {
    /// It hears what is sent to its own inbox, and to `also`.
    pub(crate) fn connect(flags: &NatsFlags, also: Option<&'static str>) -> Result<Self, Failure> {
        let url = flags.nats.as_deref().unwrap_or_default();
        let name = url_without_password(url);
        let server: ServerAddr = url.parse().map_err(|_| {
            Failure::input(format_args!("--nats {name}: that is no NATS URL"))
                .help("write nats://HOST:PORT or tls://HOST:PORT")
        })?;
        let options = options(flags, &server)?;
        let runtime =
            Builder::new_current_thread().enable_all().build().map_err(Failure::environment)?;
        let inbox = format!("smscbench.inbox.{}{}", super::new_password()?, super::new_password()?);
        let connect = async {
            let client =
                options.connect(server.clone()).await.map_err(|error| error.to_string())?;
            let mut mail = SelectAll::new();
            for subject in [inbox.clone()].into_iter().chain(also.map(String::from)) {
                mail.push(client.subscribe(subject).await.map_err(|error| error.to_string())?);
            }
            client.flush().await.map_err(|error| error.to_string())?;
            Ok::<_, String>((client, mail))
        };
        let (client, mail) = runtime.block_on(connect).map_err(|cause| {
            Failure::environment(format_args!("cannot connect to NATS at {name}: {cause}"))
        })?;
        Ok(Self { client, mail, inbox, unfinished: HashMap::new(), server, name, runtime })
    }

    /// How often it has connected. NATS loses letters only between two connections.
    pub(crate) fn connections(&self) -> u64 {
        self.client.statistics().connects.load(Relaxed)
    }

    /// What is lost on the way shows as silence.
    pub(crate) fn send(&self, to: &str, letter: &impl Serialize) {
        let bytes = serde_json::to_vec(letter).expect("every key is a word or a number");
        let pieces = bytes.chunks(self.client.max_payload().max(2) - 1);
        let last = pieces.len() - 1;
        let send = async {
            for (place, piece) in pieces.enumerate() {
                let mark = (FIRST * u8::from(place == 0)) | (LAST * u8::from(place == last));
                let sent = self.client.publish_with_reply(
                    to.to_owned(),
                    self.inbox.clone(),
                    [&[mark], piece].concat().into(),
                );
                timeout(SEND_LIMIT, sent).await.ok()?.ok()?;
            }
            Some(())
        };
        self.runtime.block_on(send);
    }

    /// The next letter that comes within `limit` and can be read, with its sender's inbox.
    pub(crate) fn receive<T: DeserializeOwned>(&mut self, limit: Duration) -> Option<(String, T)> {
        let receive = async {
            loop {
                let message = self.mail.next().await?;
                let (Some(from), Some((mark, piece))) =
                    (message.reply, message.payload.split_first())
                else {
                    continue;
                };
                let mut bytes = self
                    .unfinished
                    .remove(from.as_str())
                    .filter(|_| mark & FIRST == 0)
                    .unwrap_or_default();
                bytes.extend_from_slice(piece);
                if mark & LAST == 0 {
                    self.unfinished.insert(from.to_string(), bytes);
                    if self.unfinished.values().map(Vec::len).sum::<usize>() > MAX_UNFINISHED {
                        self.unfinished.clear();
                    }
                } else if let Ok(letter) = serde_json::from_slice(&bytes) {
                    return Some((from.to_string(), letter));
                }
            }
        };
        let letter = self.runtime.block_on(async { timeout(limit, receive).await });
        // A connection that has ended for good must not make its user spin.
        letter
            .inspect(|letter| {
                if letter.is_none() {
                    std::thread::sleep(limit)
                }
            })
            .ok()?
    }

    /// The address from which this host reaches the server. Nothing is sent to find it.
    pub(crate) fn own_address(&self) -> Result<IpAddr, Failure> {
        let find = || {
            let server = (self.server.host(), self.server.port())
                .to_socket_addrs()
                .ok()?
                .min_by_key(|address| address.is_ipv6())?;
            let any = if server.is_ipv4() {
                IpAddr::from(Ipv4Addr::UNSPECIFIED)
            } else {
                Ipv6Addr::UNSPECIFIED.into()
            };
            let socket = UdpSocket::bind((any, 0)).ok()?;
            socket.connect(server).and_then(|()| socket.local_addr()).ok()
        };
        find().map(|address| address.ip()).ok_or_else(|| {
            Failure::environment("cannot tell this host's address").help("give --address IP")
        })
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        let _ = self.runtime.block_on(async { timeout(SEND_LIMIT, self.client.flush()).await });
        // A subscriber needs the runtime in order to leave.
        let _context = self.runtime.enter();
        self.mail.clear();
    }
}

fn options(flags: &NatsFlags, server: &ServerAddr) -> Result<ConnectOptions, Failure> {
    let mut options = ConnectOptions::new()
        .name("smscbench")
        .require_tls(flags.nats_ca.is_some() || flags.nats_cert.is_some());
    let read = |flag: &str, path: &std::path::Path| {
        std::fs::read_to_string(path)
            .map_err(|cause| Failure::input(format_args!("{flag} {}: {cause}", path.display())))
    };
    if let Some(user) = server.username() {
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let password = server.password().map(decoded).or_else(|| env::var(PASSWORD_VARIABLE).ok());
        let password = password.ok_or_else(|| {
            Failure::input("--nats: the URL has a user and no password")
                .help(format_args!("put it in {PASSWORD_VARIABLE}"))
        })?;
        options = options.user_and_password(decoded(user), password);
    }
    if let Some(path) = &flags.nats_creds {
        options = options.credentials(&read("--nats-creds", path)?).map_err(|cause| {
            Failure::input(format_args!("--nats-creds {}: {cause}", path.display()))
        })?;
    }
    if let Some(path) = &flags.nats_ca {
        options = read("--nats-ca", path).map(|_| options.add_root_certificates(path.clone()))?;
    }
    if let Some((certificate, key)) = flags.nats_cert.clone().zip(flags.nats_key.clone()) {
        read("--nats-cert", &certificate).and(read("--nats-key", &key))?;
        options = options.add_client_certificate(certificate, key);
    }
    Ok(options)
}
