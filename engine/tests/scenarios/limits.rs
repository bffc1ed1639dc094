//! The limits on what peers may take.

use smscbench_engine::Service;
use smscbench_wire::{
    link::Event,
    smpp::{self, Command, Status},
    smrse::Cause,
};

use crate::bench::*;

#[test]
fn past_the_memory_budget_messages_are_refused_while_deliveries_go_on() {
    scenario_with(
        |config| config.max_memory = 100_000,
        |mut bench| {
            bench.switch_off(ADA);
            let accepted = (0..1000).take_while(|_| bench.status_to(ADA) == Status::OK).count();
            assert!(
                (50..1000).contains(&accepted)
                    && bench.count(|counters| counters.store_bytes) < 101_000
            );
            assert_eq!(
                (bench.status_to(ADA), bench.originate(BOB, ADA, "hi")),
                (Status::QUEUE_FULL, Err(Cause::SC_CONGESTION))
            );
            bench.switch_on(ADA);
            assert_eq!(
                (
                    bench.inbox(ADA).len(),
                    bench.count(|counters| counters.store_bytes),
                    bench.status_to(ADA)
                ),
                (accepted, 0, Status::OK)
            );
        },
    );
}

#[test]
fn a_connection_past_the_limit_is_refused_in_its_own_protocol() {
    scenario_with(
        |config| config.max_connections = 3,
        |mut bench| {
            let third = bench.session(SHOP);
            assert_eq!(
                bench.bind(Command::BIND_TRANSCEIVER, SHOP, PASSWORD).1,
                Status::BIND_FAILED
            );
            let (link, silent) = (bench.bind_link(PASSWORD), bench.connect(Service::Smpp));
            assert!(matches!(bench.events(link), [Event::Refused(_)]));
            bench.advance(seconds(1));
            assert!(
                bench.is_closed(silent)
                    && bench.count(|counters| counters.connections_refused) == 3
            );
            bench.disconnect(third);
            bench.session(SHOP);
        },
    );
}

#[test]
fn keep_alives_do_not_put_off_the_time_to_bind() {
    scenario(|mut bench| {
        let peers =
            [Service::Smpp, Service::Ucp, Service::Network].map(|service| bench.connect(service));
        for _ in 0..3 {
            bench.advance(seconds(3));
            bench.request(peers[0], |sequence, out| {
                smpp::encode_header(Command::ENQUIRE_LINK, Status::OK, sequence, out)
            });
        }
        assert!(!peers.iter().any(|&peer| bench.is_closed(peer)));
        bench.advance(seconds(1));
        assert!(peers.iter().all(|&peer| bench.is_closed(peer)) && !bench.is_closed(bench.link));
    });
}

#[test]
fn a_peer_that_floods_and_does_not_bind_is_cut_off() {
    scenario(|mut bench| {
        let peer = bench.connect(Service::Smpp);
        bench.send(peer, |out| {
            (1..20_000).for_each(|sequence| {
                smpp::encode_header(Command::ENQUIRE_LINK, Status::OK, sequence, out)
            })
        });
        assert!(bench.is_closed(peer) && bench.pdus(peer).len() < 10_000);
    });
}
