//! New accounts while traffic flows, and the orderly stop.

use smscbench_engine::{Account, ConfigError, Throughput};
use smscbench_wire::{
    link::Event,
    smpp::{self, Command, Status},
};

use crate::bench::*;

#[test]
fn a_reload_adds_an_account_and_moves_a_range_and_sessions_go_on() {
    scenario(|mut bench| {
        let mut accounts = bench.config.accounts.clone();
        let mut newcomer = Account::new("26300".parse().unwrap(), "another".into());
        (newcomer.ranges, newcomer.retry) =
            (std::mem::take(&mut accounts[0].ranges), Some(vec![minutes(1)]));
        accounts.insert(0, newcomer);
        bench.centre.reload(accounts).unwrap();
        bench.originate(ADA, "261000000000007", "to the range").unwrap();
        let (session, status) = bench.bind(Command::BIND_TRANSCEIVER, "26300", "another");
        assert_eq!(
            (status, bench.texts(session), bench.texts(bench.shop).len()),
            (Status::OK, vec!["to the range".to_owned()], 0)
        );
        assert_eq!(bench.status_to(BOB), Status::OK);
    });
}

#[test]
fn a_bad_reload_leaves_the_old_accounts_in_force() {
    scenario(|mut bench| {
        let mut accounts = bench.config.accounts.clone();
        accounts[1].ranges = accounts[0].ranges.clone();
        assert!(matches!(bench.centre.reload(accounts), Err(ConfigError::Overlap { .. })));
        bench.originate(ADA, "261000000000007", "as before").unwrap();
        assert_eq!(bench.texts(bench.shop), ["as before"]);
    });
}

#[test]
fn an_account_that_is_removed_is_unbound_and_its_messages_wait_for_its_return() {
    scenario(|mut bench| {
        let votes = bench.session(VOTE);
        bench.set_reply(votes, Reply::Silence);
        bench.originate(ADA, VOTE, "yes").unwrap();
        bench.centre.reload(bench.config.accounts[..1].to_vec()).unwrap();
        bench.advance(seconds(3));
        assert!(
            bench.is_closed(votes) && bench.pdus(votes).last().unwrap().command == Command::UNBIND
        );
        assert!(
            bench.bind(Command::BIND_TRANSCEIVER, VOTE, "").1 == Status::BAD_SYSTEM_ID
                && bench.originate(ADA, VOTE, "no").is_err()
        );
        bench.centre.reload(bench.config.accounts.clone()).unwrap();
        let votes = bench.session(VOTE);
        assert_eq!(bench.texts(votes), ["yes"]);
    });
}

#[test]
fn lifting_a_quota_releases_what_it_held() {
    scenario_with(
        |config| config.accounts[0].throughput = Some(Throughput::new(1, hours(1))),
        |mut bench| {
            bench.send(bench.shop, |out| {
                (100..103).for_each(|sequence| {
                    message(ADA, "hello").encode(Command::SUBMIT_SM, sequence, out)
                })
            });
            bench.centre.reload(config().accounts).unwrap();
            bench.advance(seconds(0));
            assert_eq!(bench.inbox(ADA).len(), 3);
        },
    );
}

#[test]
fn a_stop_refuses_new_messages_and_unbinds_every_peer() {
    scenario(|mut bench| {
        bench.centre.wind_up();
        assert_eq!(bench.status_to(ADA), Status::SYSTEM_ERROR);
        let unbind = bench.pdus(bench.shop).last().unwrap().clone();
        assert!(unbind.command == Command::UNBIND && !bench.is_closed(bench.shop));
        bench.send(bench.shop, |out| {
            smpp::encode_header(Command::UNBIND_RESP, Status::OK, unbind.sequence, out)
        });
        assert_eq!(bench.events(bench.link).last(), Some(&Event::Released));
        assert_eq!(bench.count(|counters| counters.connections), 0);
    });
}
