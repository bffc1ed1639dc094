//! The journal on a disk that fills up, fails, or does not give back what it took.

use smscbench_engine::StoreError;
use smscbench_runtime::SimulatedDisk;
use smscbench_wire::smpp::Status;

use crate::bench::*;

fn size(bench: &Bench) -> usize {
    bench.disk.files().values().map(Vec::len).sum()
}

/// With twenty messages for a handset that is off, and the name and the bytes of its one segment.
fn twenty() -> (Bench, String, Vec<u8>) {
    let mut bench = Bench::new(config(), 1, Some(SimulatedDisk::default()));
    bench.switch_off(ADA);
    (0..20).for_each(|number| bench.submit(ADA, &number.to_string()));
    let (name, bytes) = bench.disk.files().pop_last().unwrap();
    (bench, name, bytes)
}

#[test]
fn space_is_reclaimed_while_a_few_messages_wait_for_days() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        ["first", "second"].into_iter().for_each(|text| bench.submit(ADA, text));
        for _ in 0..10 {
            (0..1000).for_each(|_| bench.submit(BOB, "passing through"));
            bench.advance(hours(5));
            assert!(size(&bench) < 70_000, "{}", size(&bench));
        }
        assert!(bench.count(|counters| counters.journal_bytes) > 1_000_000);
        let attempts = bench.attempts(ADA).len();
        assert_eq!((bench.crash(shards).messages, bench.attempts(ADA).len()), (2, attempts));
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["first", "second"]);
    });
}

#[test]
fn a_tail_that_is_torn_anywhere_is_cut_off() {
    let (mut bench, name, bytes) = twenty();
    let mut restored = 0;
    for length in bytes.len() - 400..bytes.len() {
        let torn = [&bytes[..length], b"rubbish"].concat();
        let recovery =
            bench.start(SimulatedDisk::with_files([(name.clone(), torn)]), 1, false).unwrap();
        assert!(
            recovery.torn_bytes >= 7
                && recovery.messages >= restored
                && bench.disk.files()[&name].len() <= length
        );
        restored = recovery.messages;
    }
    assert_eq!(restored, 20);
}

#[test]
fn damage_to_any_synced_byte_stops_the_start_and_salvage_loses_one_record() {
    let (mut bench, name, bytes) = twenty();
    let last_mark = 24;
    for place in (0..bytes.len() - last_mark).step_by(7) {
        let mut damaged = bytes.clone();
        damaged[place] ^= 0x10;
        let disk = SimulatedDisk::with_files([(name.clone(), damaged.clone())]);
        match bench.start(disk.clone(), 1, false) {
            Err(StoreError::Damaged { path, offset, .. }) => assert!(
                path.ends_with(&name)
                    && (place.saturating_sub(150)..=place).contains(&(offset as usize))
            ),
            other => panic!("at {place}: {other:?}"),
        }
        assert_eq!(disk.files()[&name], damaged);
        let recovery = bench.start(disk, 1, true).unwrap();
        assert!(
            recovery.damaged_places >= 1
                && recovery.messages + recovery.lost_records >= 20
                && recovery.messages >= 19,
            "at {place}: {recovery:?}"
        );
        assert!(bench.disk.files().contains_key(&format!("{name}.damaged")));
        assert_eq!(bench.crash(1).messages, recovery.messages);
    }
}

#[test]
fn a_segment_that_is_missing_or_cut_short_is_damage() {
    let (mut bench, first, _) = twenty();
    (0..2).for_each(|_| _ = bench.crash(1));
    let files = bench.disk.files();
    let second = files.keys().nth(1).unwrap().clone();
    for (name, kept, words) in [
        (&first, None, "missing"),
        (&second, None, "missing"),
        (&first, Some(1000), "damaged at offset"),
    ] {
        let mut files = files.clone();
        let bytes = files.remove(name).unwrap();
        files.extend(kept.map(|length| (name.clone(), bytes[..length].to_vec())));
        let error =
            bench.start(SimulatedDisk::with_files(files), 1, false).unwrap_err().to_string();
        assert!(error.starts_with(name.as_str()) && error.contains(words), "{error}");
    }
}

#[test]
fn a_failed_sync_refuses_new_messages_while_deliveries_go_on() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        ["first", "second"].into_iter().for_each(|text| bench.submit(ADA, text));
        bench.disk.set_faults(|faults| faults.syncs_fail = true);
        assert_eq!([BOB, BOB, ADA].map(|to| bench.status_to(to)), [Status::SYSTEM_ERROR; 3]);
        bench.switch_on(ADA);
        bench.advance(seconds(1));
        assert_eq!(
            (
                bench.inbox(ADA).len(),
                bench.inbox(BOB).len(),
                bench.count(|counters| counters.rejected)
            ),
            (2, 0, 3)
        );

        bench.disk.set_faults(|faults| faults.syncs_fail = false);
        bench.advance(seconds(1));
        assert_eq!(
            (bench.count(|counters| counters.journal_failing), bench.status_to(BOB)),
            (0, Status::OK)
        );
        assert_eq!(bench.crash(shards).messages, 0);
    });
}

#[test]
fn a_full_disk_takes_messages_again_once_they_have_been_delivered() {
    let mut bench = Bench::new(config(), 1, Some(SimulatedDisk::default()));
    bench.disk.set_faults(|faults| faults.capacity = Some((1 << 20) + 300_000));
    bench.switch_off(BOB);
    bench.submit(BOB, "waits throughout");
    bench.switch_off(ADA);
    let accepted = (0..5000).take_while(|_| bench.status_to(ADA) == Status::OK).count();
    bench.advance(seconds(10));
    assert!((1000..5000).contains(&accepted) && bench.status_to(ADA) == Status::SYSTEM_ERROR);
    bench.switch_on(ADA);
    bench.advance(seconds(10));
    assert_eq!((bench.inbox(ADA).len(), bench.status_to(ADA)), (accepted, Status::OK));
    assert_eq!(bench.crash(1).messages, 1);
}

#[test]
fn a_full_disk_is_emptied_while_many_messages_wait() {
    let mut bench = Bench::new(config(), 1, Some(SimulatedDisk::default()));
    bench.disk.set_faults(|faults| faults.capacity = Some(12 << 20));
    [ADA, BOB].into_iter().for_each(|handset| bench.switch_off(handset));
    let text = "x".repeat(160);
    let mut accepts = |to| bench.submit_on(bench.shop, message(to, &text)).status == Status::OK;
    assert!((0..6000).all(|_| accepts(BOB)) && !(0..30_000).all(|_| accepts(ADA)));
    bench.switch_on(ADA);
    bench.advance(seconds(30));
    assert!(bench.status_to(ADA) == Status::OK && size(&bench) < 4 << 20);
    assert_eq!(bench.crash(1).messages, 6000);
}

#[test]
fn salvage_gives_no_account_anothers_messages() {
    let mut bench = Bench::new(config(), 1, Some(SimulatedDisk::default()));
    bench.originate(ADA, VOTE, "yes").unwrap();
    let (name, mut bytes) = bench.disk.files().pop_last().unwrap();
    bytes[28..100].fill(0);
    bench.config.accounts.reverse();
    assert_eq!(
        bench.start(SimulatedDisk::with_files([(name, bytes)]), 1, true).unwrap().messages,
        1
    );
    assert_eq!(bench.texts(bench.shop).len(), 0);
}

#[test]
fn a_restart_on_a_full_disk_still_delivers() {
    let (mut bench, ..) = twenty();
    let disk = bench.disk.synced();
    disk.set_faults(|faults| faults.capacity = Some(0));
    bench.start(disk, 1, false).unwrap();
    bench.switch_on(ADA);
    assert_eq!((bench.inbox(ADA).len(), bench.status_to(BOB)), (20, Status::SYSTEM_ERROR));
}
