//! Who may send to whom, and how a number may be written.

use smscbench_engine::{Config, NumberList, Originators};
use smscbench_wire::{
    Address, AddressType, Msisdn,
    smpp::{Party, ShortMessage, Status},
    smrse::Cause,
};

use crate::bench::*;

fn list(numbers: &[&str], prefixes: &[&str]) -> NumberList {
    let parse = |texts: &[&str]| texts.iter().map(|text| text.parse::<Msisdn>().unwrap()).collect();
    NumberList::new(parse(numbers), parse(prefixes))
}

#[test]
fn an_account_may_use_the_originators_of_its_agreement() {
    let listed = ["Bank", "4711"]
        .map(|text| Address::from_text(AddressType::UNKNOWN, text.as_bytes()).unwrap());
    let cases = [
        (Originators::Own, [true, false, false, false]),
        (Originators::Ranges, [true, true, false, false]),
        (Originators::Listed(listed.into()), [true, false, true, false]),
    ];
    for (originators, allowed) in cases {
        scenario_with(
            |config| config.accounts[0].originators = originators.clone(),
            |mut bench| {
                let from = |text: &'static str| ShortMessage {
                    source: Party { ton: 0, npi: 0, text: text.as_bytes() },
                    ..message(ADA, "hello")
                };
                assert_eq!(
                    [SHOP, "261000000004711", "Bank", VOTE]
                        .map(|text| bench.submit_on(bench.shop, from(text)).status == Status::OK),
                    allowed
                );
            },
        );
    }
}

#[test]
fn an_account_can_have_its_originators_hidden() {
    scenario_with(
        |config| config.accounts.iter_mut().for_each(|account| account.hide_originator = true),
        |mut bench| {
            let vote = bench.ucp_session(VOTE);
            [SHOP, VOTE].iter().for_each(|to| bench.originate(ADA, to, "JA").unwrap());
            assert_eq!(bench.deliveries(bench.shop)[0].message().source, Party::default());
            assert!(!bench.operations(vote, 52)[0].contains("OAdC"));
        },
    );
}

#[test]
fn the_centres_lists_bar_originators_and_recipients() {
    scenario_with(
        |config| {
            (config.barred_originators, config.barred_recipients) =
                (list(&[BOB], &[]), list(&[], &["99949"]))
        },
        |mut bench| {
            assert_eq!(bench.originate(BOB, ADA, "hello"), Err(Cause::NOT_SC_SUBSCRIBER));
            assert_eq!(
                bench.originate(ADA, "9994900000000", "hello"),
                Err(Cause::INVALID_SME_ADDRESS)
            );
            assert_eq!(
                [BOB, "009994900000000"].map(|to| bench.status_to(to)),
                [Status::OK, Status::BAD_DESTINATION]
            );
            let ucp = bench.ucp_session(SHOP);
            assert!(
                bench
                    .operate(ucp, 51, &series_50("9994900000000", "hello", ""))
                    .starts_with("N/05/")
            );
        },
    );
}

#[test]
fn an_accounts_black_and_white_lists_work_both_ways() {
    scenario_with(
        |config| {
            (config.accounts[0].whitelist, config.accounts[0].blacklist) =
                (list(&[], &["99940"]), list(&[BOB], &[]))
        },
        |mut bench| {
            for (subscriber, allowed) in [(ADA, true), (BOB, false), ("9994100000000", false)] {
                assert_eq!(
                    [
                        bench.status_to(subscriber) == Status::OK,
                        bench.originate(subscriber, SHOP, "hello").is_ok()
                    ],
                    [allowed; 2]
                );
                assert_eq!(bench.originate(subscriber, VOTE, "hello"), Ok(()));
            }
        },
    );
}

#[test]
fn a_foreign_subscriber_reaches_an_account_by_its_gateway_number_alone() {
    scenario_with(
        |config| config.accounts[0].gateway_numbers = vec!["9990026100".parse().unwrap()],
        |mut bench| {
            assert_eq!(
                [SHOP, ADA, "009990026100"].map(|to| bench.originate(EVE, to, "hello")),
                [Err(Cause::NOT_SC_SUBSCRIBER), Err(Cause::NOT_SC_SUBSCRIBER), Ok(())]
            );
            assert_eq!(bench.deliveries(bench.shop)[0].message().destination.text, b"009990026100");
        },
    );
}

#[test]
fn a_number_may_have_a_plus_or_00_or_be_national() {
    let national = |config: &mut Config| {
        let numbering = &mut config.numbering;
        (numbering.country_code, numbering.national_prefix, numbering.national_digits) =
            ("999".parse().ok(), "0".parse().ok(), Some(10));
    };
    scenario_with(national, |mut bench| {
        let forms = [
            (0, "+9994000000001"),
            (0, "009994000000001"),
            (1, "009994000000001"),
            (0, ADA),
            (2, "4000000001"),
            (0, "04000000001"),
            (0, "4000000001"),
        ];
        for (ton, text) in forms {
            bench.submit_sm(ShortMessage {
                destination: Party { ton, npi: 1, text: text.as_bytes() },
                ..message("", "hello")
            });
        }
        bench.originate(BOB, "04000000001", "hello").unwrap();
        assert_eq!(bench.inbox(ADA).len(), forms.len() + 1);
        assert!(bench.attempts(ADA).iter().all(|attempt| attempt.header.recipient == address(ADA)));
        bench.originate(BOB, SHOP, "short numbers stay").unwrap();
        assert_eq!(bench.texts(bench.shop).len(), 1);
    });
}

#[test]
fn a_national_number_that_its_country_code_makes_too_long_is_refused() {
    // The two together are just past 64 bits.
    let long_code = |config: &mut Config| config.numbering.country_code = "18446".parse().ok();
    scenario_with(long_code, |mut bench| {
        let destination = Party { ton: 2, npi: 1, text: b"999999999999999" };
        let pdu = ShortMessage { destination, ..message("", "hello") };
        assert_eq!(bench.submit_on(bench.shop, pdu).status, Status::BAD_DESTINATION);
    });
}

#[test]
fn a_short_number_that_no_account_has_is_refused() {
    scenario(|mut bench| {
        assert_eq!(bench.originate(ADA, "26999", "hello"), Err(Cause::INVALID_SME_ADDRESS));
        assert_eq!(
            bench.submit_on(bench.shop, message("26999", "hello")).status,
            Status::BAD_DESTINATION
        );
    });
}
