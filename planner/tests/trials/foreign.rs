//! The generator against centres that are not ours, and are untidy.

use std::time::Duration;

use smscbench_loadgen::Tally;
use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time};
use smscbench_wire::smpp::{self, Command, Frame, ShortMessage, Status};

use crate::world::{World, plain};

type Writer = fn(u64) -> String;

/// It probes before it answers a bind, refuses two in ten submissions, pads its responses, and
/// writes in pieces of 97 bytes. A receipt crosses each unbind, and is not to be taken.
struct Foreign {
    id: Writer,
    receipt: Writer,
    esm_class: u8,
    count: u64,
    /// A receipt follows so many submissions later.
    lag: u64,
    unsent: Vec<Vec<u8>>,
}

impl Foreign {
    fn answer(&mut self, frame: &Frame<'_>, out: &mut Vec<u8>) {
        let (response, sequence) = (frame.command.response(), frame.sequence);
        if frame.command == Command::BIND_TRANSCEIVER {
            smpp::encode_header(Command::ENQUIRE_LINK, Status::OK, 1, out);
        }
        if frame.command == Command::UNBIND {
            self.send_receipt(out);
        }
        if frame.command != Command::SUBMIT_SM {
            return smpp::encode_header(response, Status::OK, sequence, out);
        }
        self.count += 1;
        let start = out.len();
        match self.count % 10 {
            0 => smpp::encode_header(response, Status::THROTTLED, sequence, out),
            1 => {
                smpp::encode_accepted(frame.command, sequence, b"", out);
                out[start + 8..][..4].copy_from_slice(&Status::THROTTLED.0.to_be_bytes());
            }
            _ => {
                smpp::encode_accepted(
                    frame.command,
                    sequence,
                    ((self.id)(self.count) + "\0\0").as_bytes(),
                    out,
                );
                self.send_receipt(out);
            }
        }
    }

    fn send_receipt(&self, out: &mut Vec<u8>) {
        let Some(id) = self.count.checked_sub(self.lag).filter(|&id| id > 0) else {
            return;
        };
        let text = (self.receipt)(id);
        let receipt = ShortMessage {
            esm_class: self.esm_class,
            short_message: text.as_bytes(),
            ..ShortMessage::default()
        };
        receipt.encode(Command::DELIVER_SM, self.count as u32, out);
    }
}

impl Machine for Foreign {
    fn opened(&mut self, _: &mut Io, conn: ConnId, _: Role, _: Time) {
        self.unsent.resize(self.unsent.len().max(conn.index() + 1), Vec::new());
    }

    fn received(&mut self, _: &mut Io, conn: ConnId, bytes: &[u8], _: Time) -> usize {
        let (mut consumed, mut out) = (0, Vec::new());
        while let Some(frame) = Frame::split(&bytes[consumed..]).unwrap() {
            consumed += frame.size();
            if !frame.command.is_response() {
                self.answer(&frame, &mut out);
            }
        }
        self.unsent[conn.index()].extend(out);
        consumed
    }

    fn closed(&mut self, _: &mut Io, conn: ConnId, _: Time) {
        self.unsent[conn.index()].clear();
    }

    fn poll(&mut self, io: &mut Io, _: Time) -> Poll {
        let mut worked = false;
        for (conn, unsent) in (0..).zip(&mut self.unsent).filter(|(_, unsent)| !unsent.is_empty()) {
            io.out(ConnId(conn)).extend(unsent.drain(..unsent.len().min(97)));
            worked = true;
        }
        Poll { worked, deadline: Time::NEVER, finished: false }
    }

    fn has_mail(&self) -> bool {
        false
    }
}

fn load(id: Writer, receipt: Writer, esm_class: u8) -> Tally {
    let (config, mut workload) = plain();
    (workload.network, workload.flows[0].receipts, workload.drain) =
        (None, 1.0, Duration::from_secs(2));
    let foreign = |_| Foreign { id, receipt, esm_class, count: 0, lag: 0, unsent: Vec::new() };
    let tally = World::wrapping((config.clone(), workload.clone()), 1, 1, foreign).run().tally;
    assert_eq!((tally.accepted, tally.rejected, tally.throttled), (1600, 400, 400));
    // Two centres, whose ids can't meet.
    let start = std::cell::Cell::new(0);
    let apart = |shard| Foreign { count: start.replace(1_000_000), ..foreign(shard) };
    let shared = World::wrapping((config, workload), 2, 2, apart).run().tally;
    assert_eq!(
        (shared.delivered, shared.receipts_unexpected),
        (tally.delivered, tally.receipts_unexpected)
    );
    tally
}

#[test]
fn receipts_are_matched_in_another_base_with_other_zeros_and_with_fields_missing() {
    let cases: [(Writer, Writer, u8); 6] = [
        (
            |id| format!("{id:x}"),
            |id| format!("id:{id:010} sub:001 dlvrd:001 stat:DELIVRD err:000 text:"),
            4,
        ),
        (|id| format!("{id}"), |id| format!("id:{id:X} stat:DELIVRD"), 4),
        (|id| format!("{id:08X}"), |id| format!("ID: {id:x} Stat:delivered"), 4),
        (|id| format!("{id}"), |id| format!("id:{id:020} dlvrd:1"), 4),
        (|id| format!("msg-{id}"), |id| format!("stat:DELIVRD id:msg-{id} text:id:7"), 4),
        (|id| format!("{id}"), |id| format!("id:{id} stat:DELIVRD"), 0),
    ];
    for (id, receipt, esm_class) in cases {
        let tally = load(id, receipt, esm_class);
        assert_eq!((tally.delivered, tally.receipts_unexpected), (1600, 0), "{}", receipt(26));
    }
}

#[test]
fn a_receipt_that_names_no_message_or_no_fate_delivers_nothing() {
    let strangers = load(|id| format!("a-{id}"), |id| format!("id:b-{id} stat:DELIVRD"), 4);
    assert_eq!((strangers.delivered, strangers.receipts_unexpected), (0, 1600));
    let silent = load(|id| format!("{id}"), |id| format!("id:{id}"), 4);
    assert_eq!((silent.delivered, silent.receipts_received), (0, 1600));
}

/// Delivered messages, and the median latency of their receipts in milliseconds.
fn late(id: Writer, receipt: Writer, lag: u64) -> (u64, u64) {
    let (config, mut workload) = plain();
    (workload.network, workload.flows[0].receipts, workload.duration) =
        (None, 1.0, Duration::from_secs(10));
    let outcome = World::wrapping((config, workload), 1, 1, |_| Foreign {
        id,
        receipt,
        esm_class: 4,
        count: 0,
        lag,
        unsent: Vec::new(),
    })
    .run();
    (outcome.tally.delivered, outcome.latencies.receipt.value_at_quantile(0.5) / 100_000_000)
}

#[test]
fn neither_a_long_lag_nor_one_stale_receipt_decides_for_the_wrong_base() {
    assert_eq!(
        late(|id| format!("{id:x}"), |id| format!("id:{id} stat:DELIVRD"), 5000),
        (4000, 50)
    );
    // 0x80 is 128, which is awaited when the stale receipt comes.
    let stale: Writer = |id| format!("id:{} stat:DELIVRD", if id == 2 { 80 } else { 100 + id });
    assert_eq!(late(|id| format!("{}", 100 + id), stale, 100), (7919, 1));
}

#[test]
fn a_receipt_that_says_accepted_is_no_delivery() {
    assert_eq!(load(|id| format!("{id}"), |id| format!("id:{id} stat:ACCEPTD"), 4).delivered, 0);
}

#[test]
fn messages_with_one_id_get_their_receipts_in_order() {
    assert_eq!(late(|_| "0".into(), |_| "id:0 stat:DELIVRD".into(), 300), (7760, 3));
}
