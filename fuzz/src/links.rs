//! The two ends of a link, with an input that makes them act and changes what passes between them.

use std::time::Duration;

use smscbench_wire::{
    Address, AddressType, Framing,
    link::{Event, Link, Side, Signalling, Stack},
    smrse::{Apdu, Cause, MobileOriginated, MobileTerminated, Operations},
};

use crate::steps;

pub fn converse(stacks: &[Stack], input: &[u8]) {
    let Some((&setup, input)) = input.split_first() else { return };
    let (centre, mut now) = ("9990000100".parse().unwrap(), Duration::from_secs(1_800_000_000));
    let wanted = [Operations::ALL, Operations::OF_SWITCH, Operations::MT, Operations::ALERT]
        [usize::from(setup >> 6)];
    let mut ends =
        [(Side::Centre, setup), (Side::Switch(wanted), setup >> 3)].map(|(side, choice)| {
            let (mut signalling, mut out) = (Signalling::default(), Vec::new());
            (signalling.stack, signalling.transient) =
                (stacks[usize::from(choice & 3) % stacks.len()], choice & 4 != 0);
            (Link::open(signalling, side, centre, b"secret12", &mut out), out)
        });
    let framing = Framing::recognise(*ends[1].1.first_chunk().unwrap()).unwrap();
    let [centre, handset] = [centre, "9994000000001".parse().unwrap()]
        .map(|number| Address::new(AddressType::INTERNATIONAL, number));
    // The bind passes unchanged, unless the input's first step is to change it.
    let opening = [(0x80, &[][..]), (0, &[]), (0x80, &[]), (0, &[])]
        .into_iter()
        .filter(|_| input.first().is_none_or(|kind| kind % 8 > 2));
    for (kind, bytes) in opening.chain(steps(input)) {
        let (side, reference, tpdu) =
            (usize::from(kind >> 7), kind >> 3 & 7, |out: &mut Vec<u8>| {
                out.extend(bytes.iter().take(164))
            });
        let (link, out) = &mut ends[side];
        match kind % 8 {
            0 => {}
            1 => out.extend(bytes),
            2 => bytes.chunks_exact(2).for_each(|change| {
                out.iter_mut()
                    .rev()
                    .nth(change[0].into())
                    .into_iter()
                    .for_each(|byte| *byte = change[1])
            }),
            3 if side == 0 => link.terminate(
                &MobileTerminated {
                    priority: false,
                    more_messages: kind & 0x40 != 0,
                    reference,
                    centre,
                    recipient: handset,
                },
                out,
                tpdu,
            ),
            3 => link.originate(MobileOriginated { reference, originator: handset }, out, tpdu),
            4 => link.answer(
                reference,
                bytes.first().map(|&cause| (Cause(cause), kind & 0x40 != 0)),
                out,
            ),
            5 if side == 0 => link.close_dialogue(handset.msisdn().unwrap(), out),
            5 => link.alert(handset, out),
            6 => drop(link.tend(now, out)),
            _ => link.release(out),
        }
        now += Duration::from_millis(300);
        if kind % 8 <= 2 {
            let (sent, (link, out)) = (std::mem::take(out), &mut ends[1 - side]);
            let (mut rest, mut joined) = (&sent[..], Vec::new());
            while let Ok(Some((size, event))) = link.read(rest, &mut joined, now, out) {
                assert!(!matches!(
                    (side, event),
                    (0, Event::Apdu(Apdu::Mo(..) | Apdu::Alert(_)))
                        | (1, Event::Apdu(Apdu::Mt(..)))
                ));
                framing.blank(&mut rest[..size].to_vec());
                rest = &rest[size..];
            }
        }
    }
}
