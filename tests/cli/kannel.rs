//! Kannel as an account. The test plays the application above it and the switch below the centre.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
    sync::mpsc::{self, Receiver, Sender},
    thread,
    time::Duration,
};

use smscbench_wire::{
    Address, AddressType, Alphabet, TextBuffer, UserData, gsm7,
    smrse::{self, Apdu, MobileOriginated, Primitive},
    tpdu,
};

use crate::support::*;

const MESSAGES: usize = 1000;
const REPLIES: usize = 30;
const PATIENCE: Duration = Duration::from_secs(60);

#[test]
#[ignore = "needs Kannel"]
fn kannel_sends_and_receives_over_smpp() {
    exchange(
        "smpp",
        "smsc = smpp\ntransceiver-mode = true\nsystem-type = \"\"\nmax-pending-submits = 50",
    );
}

#[test]
#[ignore = "needs Kannel"]
fn kannel_sends_and_receives_over_ucp() {
    exchange("ucp", "smsc = emi\nflow-control = 0\nwindow = 50\nkeepalive = 1");
}

/// The recipient, Kannel's `coding`, and the text. Each recipient gets several in a second, so that
/// a report in UCP is matched only if its time stamp is unique.
fn message(index: usize) -> (String, u8, String) {
    let (coding, text) = match index % 4 {
        0 => (0, format!("{index} Plain, with Å and [5 €]")),
        1 => (2, format!("{index} Ваш заказ")),
        2 => (0, format!("{index} {}", "three parts of text ".repeat(20))),
        _ => (2, format!("{index} {}", "две части ".repeat(10))),
    };
    (format!("9994000000{:03}", index % 47), coding, text)
}

fn exchange(protocol: &str, smsc: &str) {
    let sandbox = Sandbox::new();
    let (_centre, listen) = sandbox.serve_all("--network external --shards 2");
    let address = |name: &str| listen[name].as_str().unwrap();
    let (mut link, parts) = switch(address("network"));
    let (application, requests) = application();
    let port = address(protocol).rsplit(':').next().unwrap();
    let (_kannel, sendsms) = kannel(&sandbox, &format!("{smsc}\nport = {port}"), application);

    for index in 0..MESSAGES {
        let (to, coding, text) = message(index);
        let report = escaped(&format!("http://127.0.0.1:{application}/report/{index}/%d"));
        let query = format!(
            "username=tester&password=tester&from=26100&to={to}&charset=UTF-8&coding={coding}&text={}&dlr-mask=3&dlr-url={report}",
            escaped(&text)
        );
        let mut stream = TcpStream::connect(("127.0.0.1", sendsms)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
            .write_all(format!("GET /cgi-bin/sendsms?{query} HTTP/1.0\r\n\r\n").as_bytes())
            .unwrap();
        let status = BufReader::new(stream).lines().next().unwrap().unwrap();
        assert!(status.contains(" 202 "), "{status}");
    }
    let delivered = (0..MESSAGES).map(|index| format!("/report/{index}/1"));
    assert_eq!(sorted(take(&sandbox, &requests, MESSAGES)), sorted(delivered));
    let sent = (0..MESSAGES).map(message).map(|(to, _, text)| (to, text));
    assert_eq!(sorted(joined(take(&sandbox, &parts, MESSAGES / 4 * 7))), sorted(sent));

    let mut expected = Vec::new();
    for index in 0..REPLIES {
        let (from, text) =
            (format!("9994000000{index:03}"), format!("{}{index}", ["Blåbær", "Да"][index % 2]));
        let ucs2 = || (Alphabet::Ucs2, text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        let (alphabet, body) =
            gsm7::encode(&text).map_or_else(ucs2, |septets| (Alphabet::Gsm7, septets));
        let (mut buffer, mut bytes) = (TextBuffer::default(), Vec::new());
        let submit = tpdu::Submit::new(
            Address::new(AddressType::UNKNOWN, "26100".parse().unwrap()),
            UserData::pack(alphabet.into(), false, &body, &mut buffer).unwrap(),
        );
        let originator = Address::new(AddressType::INTERNATIONAL, from.parse().unwrap());
        MobileOriginated { reference: index as u8, originator }.encode(&submit, &mut bytes);
        link.write_all(&bytes).unwrap();
        expected.push(format!("/mo/{from}/26100/{}", escaped(&text)));
    }
    // Kannel puts a plus before an international number in SMPP.
    let received =
        take(&sandbox, &requests, REPLIES).into_iter().map(|path| path.replace("%2B", ""));
    assert_eq!(sorted(received), sorted(expected));
}

/// Both of its programs, and its port for sending.
fn kannel(sandbox: &Sandbox, smsc: &str, application: u16) -> ([Running; 2], u16) {
    let [admin, boxes, sendsms] = free_ports();
    let ports = [
        ("{admin}", admin),
        ("{boxes}", boxes),
        ("{sendsms}", sendsms),
        ("{application}", application),
    ];
    let template =
        fs::read_to_string(fixture("../interop/kannel.conf")).unwrap().replace("{smsc}", smsc);
    sandbox.write(
        "kannel.conf",
        ports.iter().fold(template, |text, (name, port)| text.replace(name, &port.to_string())),
    );
    let programs = [("bearerbox", boxes), ("smsbox", sendsms)].map(|(program, port)| {
        let mut command = Command::new(format!("/usr/sbin/{program}"));
        command
            .args(["--verbosity", "2"])
            .arg(sandbox.path("kannel.conf"))
            .stderr(File::create(sandbox.path(program)).unwrap());
        let running = Running::from(command.spawn().expect("Kannel is not installed"));
        // A connection to try the port would count as a box, and be given messages.
        let listening = format!("0100007F:{port:04X} 00000000:0000 0A");
        assert!(
            eventually(|| fs::read_to_string("/proc/net/tcp").unwrap().contains(&listening)),
            "{}",
            logs(sandbox)
        );
        running
    });
    (programs, sendsms)
}

fn logs(sandbox: &Sandbox) -> String {
    ["bearerbox", "smsbox"]
        .map(|program| fs::read_to_string(sandbox.path(program)).unwrap_or_default())
        .concat()
}

/// A web server on loopback: its port, and the path of each request.
fn application() -> (u16, Receiver<String>) {
    let (listener, (sender, paths)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for stream in listener.incoming().take(MESSAGES + REPLIES).map(Result::unwrap) {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map(Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();
            (&stream)
                .write_all(b"HTTP/1.0 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
                .unwrap();
            sender.send(head[0].split(' ').nth(1).unwrap().to_owned()).unwrap();
        }
    });
    (port, paths)
}

/// What a handset got.
struct Part {
    recipient: String,
    header: Vec<u8>,
    text: String,
}

/// A bound link whose handsets take everything.
fn switch(address: &str) -> (TcpStream, Receiver<Part>) {
    let (mut link, (sender, parts), mut bytes) =
        (TcpStream::connect(address).unwrap(), mpsc::channel(), Vec::new());
    smrse::Bind {
        centre: None,
        password: Some(b"bench123"),
        password_needed: false,
        from_network: true,
    }
    .encode(&mut bytes);
    link.write_all(&bytes).unwrap();
    let reader = link.try_clone().unwrap();
    thread::spawn(move || while take_frame(&reader, &sender).is_some() {});
    (link, parts)
}

fn take_frame(mut link: &TcpStream, parts: &Sender<Part>) -> Option<()> {
    let mut header = [0; 4];
    link.read_exact(&mut header).ok()?;
    let mut pdu = vec![0; u16::from_be_bytes([header[2], header[3]]).into()];
    link.read_exact(&mut pdu).ok()?;
    if let (true, Ok(Apdu::Mt(relay, tpdu))) =
        (header[0] == Primitive::Data as u8, Apdu::decode(&pdu))
    {
        let (mut buffer, mut ack) = (TextBuffer::default(), Vec::new());
        let text = tpdu::Deliver::decode(tpdu).unwrap().user_data.text(&mut buffer);
        let units = text.body.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair));
        let letters = match text.coding.alphabet() {
            Alphabet::Gsm7 => gsm7::decode(text.body).collect(),
            _ => char::decode_utf16(units).map(Result::unwrap).collect(),
        };
        parts
            .send(Part {
                recipient: relay.recipient.to_string(),
                header: text.header.into(),
                text: letters,
            })
            .ok()?;
        Apdu::Ack { reference: relay.reference }.encode(&mut ack);
        link.write_all(&ack).ok()?;
    }
    Some(())
}

/// Whole messages with their recipients, as handsets would put them together.
fn joined(parts: Vec<Part>) -> Vec<(String, String)> {
    let (mut whole, mut open) = (Vec::new(), BTreeMap::<_, BTreeMap<u8, String>>::new());
    for Part { recipient, header, text } in parts {
        let [5, 0, 3, reference, count, number] = header[..] else {
            whole.push((recipient, text));
            continue;
        };
        let pieces = open.entry((recipient.clone(), reference)).or_default();
        pieces.insert(number, text);
        if pieces.len() == usize::from(count) {
            whole.push((recipient, std::mem::take(pieces).into_values().collect()));
        }
    }
    whole
}

fn take<T>(sandbox: &Sandbox, source: &Receiver<T>, count: usize) -> Vec<T> {
    let next = |got| {
        source
            .recv_timeout(PATIENCE)
            .unwrap_or_else(|_| panic!("{got} of {count} came\n{}", logs(sandbox)))
    };
    (0..count).map(next).collect()
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}

fn escaped(text: &str) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { format!("%{byte:02X}") }
    };
    text.bytes().map(escape).collect()
}
