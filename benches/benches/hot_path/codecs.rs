//! One message of 80 characters in each of its forms.

use std::hint::black_box;

use criterion::Criterion;
use smscbench_engine::internals::{Envelope, Header, Message, Origin, Record, Via};
use smscbench_wire::{
    Address, AddressType, Alphabet, Text, TextBuffer, Timestamp, UserData, Zone,
    smpp::{self, Command, Party, ShortMessage},
    smrse::{self, Apdu, MobileTerminated},
    tpdu::Deliver,
    ucp::{self, Operation},
};

const TEXT: &[u8; 80] =
    b"Your parcel is at the pick-up point on Harbour Road. Bring the code 482913 along";

fn address(digits: &str) -> Address {
    Address::new(AddressType::INTERNATIONAL, digits.parse().unwrap())
}

fn packed(buffer: &mut TextBuffer) -> UserData<'_> {
    UserData::pack(Alphabet::Gsm7.into(), false, black_box(TEXT), buffer).unwrap()
}

/// Measures `encode` into a reused buffer, and gives its bytes.
fn encoding(criterion: &mut Criterion, name: &str, encode: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(&mut bytes);
    criterion.bench_function(name, |bencher| {
        bencher.iter(|| {
            bytes.clear();
            encode(black_box(&mut bytes));
        });
    });
    bytes
}

pub(crate) fn smpp(criterion: &mut Criterion) {
    let pdu = ShortMessage {
        source: Party::new(AddressType::UNKNOWN, b"26100"),
        destination: Party::new(AddressType::INTERNATIONAL, b"9994000123456"),
        short_message: TEXT,
        ..ShortMessage::default()
    };
    let bytes = encoding(criterion, "smpp/encode", |out| {
        black_box(&pdu).encode(Command::SUBMIT_SM, 1, out)
    });
    criterion.bench_function("smpp/decode", |bencher| {
        bencher.iter(|| {
            let pdu =
                ShortMessage::decode(smpp::Frame::split(black_box(&bytes)).unwrap().unwrap().body)
                    .unwrap();
            (pdu.source.address(), pdu.destination.address(), pdu.text())
        });
    });
}

pub(crate) fn ucp(criterion: &mut Criterion) {
    let text = Text::new(Alphabet::Gsm7.into(), false, TEXT).unwrap();
    let message = ucp::Message::new(b"9994000123456", address("26100"), text);
    let bytes = encoding(criterion, "ucp/encode", |out| {
        black_box(&message).encode(1, Operation::SUBMIT, out)
    });
    let mut buffer = ucp::Buffer::default();
    criterion.bench_function("ucp/decode", |bencher| {
        bencher.iter(|| {
            let frame = ucp::Frame::split(black_box(&bytes)).unwrap().1.unwrap();
            let message =
                ucp::Message::decode(frame.operation, frame.data.unwrap(), Zone::UTC, &mut buffer)
                    .unwrap();
            Address::from_text(AddressType::UNKNOWN, black_box(message).recipients)
        });
    });
}

pub(crate) fn text(criterion: &mut Criterion) {
    let (mut buffer, mut septets) = (TextBuffer::default(), TextBuffer::default());
    criterion.bench_function("gsm7/pack", |bencher| {
        bencher.iter(|| black_box(packed(&mut buffer)).length())
    });
    let user_data = packed(&mut buffer);
    criterion.bench_function("gsm7/unpack", |bencher| {
        bencher.iter(|| black_box(black_box(&user_data).unpack(&mut septets)).len())
    });
}

pub(crate) fn smrse(criterion: &mut Criterion) {
    let mut buffer = TextBuffer::default();
    let tpdu =
        Deliver::new(address("26100"), Timestamp::from_unix(1_800_000_000), packed(&mut buffer));
    let header = MobileTerminated {
        priority: false,
        more_messages: false,
        reference: 7,
        centre: address("9990000100"),
        recipient: address("9994000123456"),
    };
    let bytes =
        encoding(criterion, "smrse/encode", |out| black_box(&header).encode(black_box(&tpdu), out));
    criterion.bench_function("smrse/decode", |bencher| {
        bencher.iter(|| {
            match Apdu::decode(smrse::Frame::split(black_box(&bytes)).unwrap().unwrap().pdu) {
                Ok(Apdu::Mt(header, tpdu)) => (header, Deliver::decode(tpdu).unwrap()),
                other => panic!("{other:?}"),
            }
        });
    });
}

pub(crate) fn archive(criterion: &mut Criterion) {
    let mut buffer = TextBuffer::default();
    let envelope = Envelope::new(address("26100"), address("9994000123456"));
    let record = Record::Message(Message::new(
        Header::new(envelope, Origin::Handset(1), Via::StatusReport),
        packed(&mut buffer),
    ));
    let bytes = encoding(criterion, "archive/write", |out| black_box(&record).write(out));
    criterion
        .bench_function("archive/read", |bencher| bencher.iter(|| Record::read(black_box(&bytes))));
}
