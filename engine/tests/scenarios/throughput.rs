//! The throughput rule (operator's requirements 4.4.7).

use smscbench_engine::{Config, Throughput};
use smscbench_wire::smpp::{self, Command, Status};

use crate::bench::*;

/// Table 1: ten messages in sixty seconds, on two connections at most.
fn table_1(reject: bool) -> impl Fn(&mut Config) {
    move |config| {
        let account = &mut config.accounts[1];
        (account.sessions, account.window) = (2, 20);
        account.throughput.insert(Throughput::new(10, seconds(60))).reject = reject;
    }
}

fn send_ucp(bench: &mut Bench, peer: Peer, name: &str, count: u8) {
    bench.send(peer, |out| {
        (1..=count).for_each(|index| {
            out.extend(
                Frame::operation(
                    index,
                    51,
                    &series_50(ADA, &format!("{name}.{index}"), "OAdC=26200"),
                )
                .bytes(),
            )
        })
    });
}

fn send_smpp(bench: &mut Bench, peer: Peer, count: u32) {
    let pdu = smpp::ShortMessage { source: Default::default(), ..message(ADA, "hello") };
    bench.send(peer, |out| {
        (1..=count).for_each(|index| pdu.encode(Command::SUBMIT_SM, 1000 + index, out))
    });
}

fn statuses(bench: &Bench, peer: Peer) -> Vec<Status> {
    bench
        .pdus(peer)
        .iter()
        .filter(|pdu| pdu.command == Command::SUBMIT_SM_RESP)
        .map(|pdu| pdu.status)
        .collect()
}

#[test]
fn the_operators_table_2_holds_row_by_row() {
    scenario_with(table_1(false), |mut bench| {
        let acknowledged = |bench: &Bench, peer| {
            bench
                .results(peer)
                .iter()
                .filter(|result| result.operation == 51 && result.data.starts_with('A'))
                .count()
        };
        // The bench has one session of another account.
        let connections = |bench: &Bench| bench.count(|c| c.sessions) - 1;
        assert_eq!(connections(&bench), 0);

        bench.advance_to(1);
        let first = bench.ucp_session(VOTE);
        assert_eq!(connections(&bench), 1);

        bench.advance_to(2);
        let second = bench.ucp_session(VOTE);
        assert_eq!(connections(&bench), 2);

        bench.advance_to(3);
        assert!(bench.log_in(VOTE, PASSWORD).1.starts_with('N'));
        assert_eq!(connections(&bench), 2);

        bench.advance_to(30);
        send_ucp(&mut bench, first, "1", 11);
        assert_eq!(acknowledged(&bench, first), 10);

        bench.advance_to(31);
        send_ucp(&mut bench, second, "2", 11);
        assert_eq!([first, second].map(|peer| acknowledged(&bench, peer)), [10, 10]);

        bench.advance_to(40);
        bench.disconnect(first);
        assert_eq!(connections(&bench), 1);

        bench.advance_to(41);
        let fourth = bench.ucp_session(VOTE);
        assert_eq!(connections(&bench), 2);

        bench.advance_to(42);
        send_ucp(&mut bench, fourth, "4", 1);
        let both = |bench: &Bench| [fourth, second].map(|peer| acknowledged(bench, peer));
        assert_eq!(both(&bench), [0, 10]);

        bench.advance_to(60);
        assert_eq!(both(&bench), [0, 10]);

        // A slot that began a tick after its second ends a tick or two after the minute.
        bench.advance_to(61);
        bench.advance(seconds(0));
        assert_eq!(both(&bench), [1, 10]);

        bench.advance_to(62);
        bench.advance(seconds(0));
        assert_eq!(both(&bench), [1, 11]);

        // The message that the first connection left unacknowledged is never delivered.
        bench.advance(hours(1));
        assert_eq!(bench.inbox(ADA)[20..], ["4.1", "2.11"]);
    });
}

#[test]
fn held_messages_leave_an_interval_at_a_time_while_the_session_stays_responsive() {
    scenario_with(table_1(false), |mut bench| {
        let peer = bench.session(VOTE);
        send_smpp(&mut bench, peer, 25);
        assert_eq!(
            bench
                .request(peer, |sequence, out| smpp::encode_header(
                    Command::ENQUIRE_LINK,
                    Status::OK,
                    sequence,
                    out
                ))
                .status,
            Status::OK
        );
        for (second, answered) in [(59, 10), (60, 20), (119, 20), (120, 25)] {
            bench.advance_to(second);
            assert_eq!(statuses(&bench, peer), vec![Status::OK; answered]);
        }
    });
}

#[test]
fn no_more_than_a_window_is_held() {
    scenario_with(table_1(false), |mut bench| {
        let peer = bench.session(VOTE);
        send_smpp(&mut bench, peer, 33);
        assert_eq!(
            statuses(&bench, peer).iter().filter(|&&status| status == Status::THROTTLED).count(),
            3
        );
    });
}

#[test]
fn the_excess_can_get_a_throttling_error_instead() {
    scenario_with(table_1(true), |mut bench| {
        let (smpp, ucp) = (bench.session(VOTE), bench.ucp_session(VOTE));
        send_smpp(&mut bench, smpp, 12);
        send_ucp(&mut bench, ucp, "u", 11);
        assert_eq!(
            statuses(&bench, smpp).iter().filter(|&&status| status == Status::THROTTLED).count(),
            2
        );
        assert_eq!(
            bench
                .results(ucp)
                .iter()
                .filter(|result| result.data == "N/04/throughput exceeded")
                .count(),
            1
        );
        bench.advance_to(150);
        send_smpp(&mut bench, smpp, 11);
        bench.advance_to(180);
        send_smpp(&mut bench, smpp, 1);
        assert_eq!(bench.count(|c| c.accepted), 31);
    });
}
