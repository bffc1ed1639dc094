//! A plain SMPP client and a plain switch, on blocking sockets.

use std::{
    io::{Read, Write},
    net::TcpStream,
    thread,
    time::Duration,
};

use serde_json::Value;
use smscbench_wire::{
    AddressType, TextBuffer,
    smpp::{self, Bind, Command, Party, ShortMessage, Status},
    smrse::{self, Apdu},
    tpdu::Deliver,
};

fn connect(address: &Value) -> TcpStream {
    let stream = TcpStream::connect(address.as_str().unwrap()).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(20))).and(stream.set_nodelay(true)).unwrap();
    stream
}

pub(crate) struct Client(pub(crate) TcpStream);

#[derive(Debug)]
pub(crate) struct Pdu {
    pub(crate) command: Command,
    pub(crate) status: Status,
    pub(crate) sequence: u32,
}

impl Client {
    pub(crate) fn bind(listen: &Value, account: &str, password: &str) -> Result<Self, Status> {
        let mut client = Self(connect(&listen["smpp"]));
        client.send(|out| {
            Bind::new(account.as_bytes(), password.as_bytes()).encode(
                Command::BIND_TRANSCEIVER,
                1,
                out,
            )
        });
        let status = client.receive().unwrap().status;
        if status == Status::OK { Ok(client) } else { Err(status) }
    }

    /// Says whether it went out.
    pub(crate) fn send(&mut self, encode: impl FnOnce(&mut Vec<u8>)) -> bool {
        let mut bytes = Vec::new();
        encode(&mut bytes);
        self.0.write_all(&bytes).is_ok()
    }

    /// Its text is its sequence number.
    pub(crate) fn submit(&mut self, to: u32, sequence: u32) -> bool {
        let (to, text) = (format!("9994{to:09}"), sequence.to_string());
        let message = ShortMessage {
            destination: Party::new(AddressType::INTERNATIONAL, to.as_bytes()),
            short_message: text.as_bytes(),
            ..ShortMessage::default()
        };
        self.send(|out| message.encode(Command::SUBMIT_SM, sequence, out))
    }

    pub(crate) fn status_of(&mut self, to: u32, sequence: u32) -> Status {
        self.submit(to, sequence);
        self.receive().unwrap().status
    }

    /// `None` at the connection's end.
    pub(crate) fn receive(&mut self) -> Option<Pdu> {
        let mut bytes = vec![0; 4];
        self.0.read_exact(&mut bytes).ok()?;
        bytes.resize(u32::from_be_bytes(bytes[..].try_into().unwrap()) as usize, 0);
        self.0.read_exact(&mut bytes[4..]).ok()?;
        let smpp::Frame { command, status, sequence, .. } = smpp::Frame::split(&bytes).unwrap()?;
        Some(Pdu { command, status, sequence })
    }
}

/// Takes every attempt until the link ends, and gives the numbers in their texts.
pub(crate) fn switch(listen: &Value) -> thread::JoinHandle<Vec<u32>> {
    let (mut link, mut out) = (connect(&listen["network"]), Vec::new());
    smrse::Bind {
        centre: None,
        password: Some(b"bench123"),
        password_needed: false,
        from_network: true,
    }
    .encode(&mut out);
    thread::spawn(move || {
        let (mut arrived, mut input, mut buffer) = (Vec::new(), Vec::new(), vec![0; 1 << 16]);
        while let Ok(count @ 1..) =
            link.write_all(&std::mem::take(&mut out)).and_then(|()| link.read(&mut buffer))
        {
            input.extend_from_slice(&buffer[..count]);
            let mut rest = &input[..];
            while let Some(frame) = smrse::Frame::split(rest).unwrap() {
                rest = &rest[frame.size()..];
                if let Ok(Apdu::Mt(header, tpdu)) = Apdu::decode(frame.pdu) {
                    let user_data = Deliver::decode(tpdu).unwrap().user_data;
                    arrived.push(
                        str::from_utf8(user_data.text(&mut TextBuffer::default()).body)
                            .unwrap()
                            .parse()
                            .unwrap(),
                    );
                    Apdu::Ack { reference: header.reference }.encode(&mut out);
                }
            }
            input = rest.to_vec();
        }
        arrived
    })
}

/// The status and the body.
pub(crate) fn get(listen: &Value, path: &str) -> (u16, String) {
    let (mut stream, mut response) = (connect(&listen["metrics"]), String::new());
    stream
        .write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes())
        .and_then(|()| stream.read_to_string(&mut response))
        .unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
}

/// Over all shards.
pub(crate) fn metric(listen: &Value, name: &str) -> f64 {
    let (text, start) = (get(listen, "/metrics").1, format!("smscbench_{name}{{"));
    let values = text
        .lines()
        .filter(|line| line.starts_with(&start))
        .map(|line| line.rsplit_once(' ').unwrap().1.parse::<f64>().unwrap());
    values.reduce(|sum, value| sum + value).unwrap()
}
