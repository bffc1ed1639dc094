//! What holds of a link on every stack.

use proptest::{collection::vec, prelude::*};
use smscbench_wire::{
    Framing,
    link::{Event, Stack},
    smrse::{Apdu, Cause, ConnectFailure, MobileTerminated, Operations},
};

use crate::{ends::*, international};

fn framing(stack: Stack) -> Framing {
    Framing::recognise(
        *Ends::new(signalling(stack), signalling(stack), Operations::ALL, PASSWORD)
            .switch
            .out
            .first_chunk()
            .unwrap(),
    )
    .unwrap()
}

#[test]
fn a_wrong_password_is_refused_and_nothing_is_taken_before_the_bind() {
    for stack in Stack::ALL {
        let mut ends = Ends::new(signalling(stack), signalling(stack), Operations::ALL, b"guess");
        let refused = vec![Seen::Other(Event::Refused(ConnectFailure::INCORRECT_ID_OR_PASSWORD))];
        assert_eq!(ends.exchange(), [refused.clone(), refused], "{stack}");

        let mut bound = Ends::bound(stack, stack);
        bound.switch.originate(1, b"tpdu");
        let seen = ends.centre.hear(&bound.switch.take());
        assert!(
            matches!(seen[..], [Seen::Broken | Seen::Other(Event::Ignored)]),
            "{stack}: {seen:?}"
        );
    }
}

#[test]
fn either_side_can_release_a_link() {
    for (stack, side) in Stack::ALL.into_iter().flat_map(|stack| [(stack, 0), (stack, 1)]) {
        let mut ends = Ends::bound(stack, stack);
        let End { link, out, .. } = if side == 0 { &mut ends.centre } else { &mut ends.switch };
        link.release(out);
        assert_eq!(ends.exchange()[1 - side], [Seen::Other(Event::Released)], "{stack}");
    }
}

#[test]
fn a_blanked_bind_has_no_password_and_is_still_a_bind() {
    for stack in Stack::ALL {
        let (mut ends, mut seen) = (
            Ends::new(signalling(stack), signalling(stack), Operations::ALL, PASSWORD),
            Vec::new(),
        );
        while !ends.switch.out.is_empty() {
            let mut frame = ends.switch.take();
            framing(stack).blank(&mut frame);
            assert!(!frame.windows(4).any(|window| window == &PASSWORD[..4]));
            seen = ends.centre.hear(&frame);
            ends.switch.hear(&ends.centre.take());
        }
        assert_eq!(
            seen,
            [Seen::Other(Event::Refused(ConnectFailure::INCORRECT_ID_OR_PASSWORD))],
            "{stack}"
        );
    }
}

fn any_stack() -> impl Strategy<Value = Stack> {
    proptest::sample::select(&Stack::ALL[..])
}

proptest! {
    #[test]
    fn operations_arrive_whole_and_answers_find_them_in_any_order(
        stack in any_stack(),
        tpdus in vec(vec(any::<u8>(), 1..=164), 1..=256),
        order in any::<u64>(),
        from_handset in any::<bool>(),
    ) {
        let mut ends = Ends::bound(stack, stack);
        for (reference, tpdu) in (0..=u8::MAX).zip(&tpdus) {
            if from_handset { ends.switch.originate(reference, tpdu) } else { ends.centre.terminate(attempt(reference, false), tpdu) }
        }
        let mut arrived: Vec<_> = (0..=u8::MAX).zip(ends.exchange().concat()).collect();
        prop_assert_eq!(arrived.len(), tpdus.len());
        arrived.sort_by_key(|(reference, _)| u64::from(*reference).wrapping_mul(order | 1).rotate_left(32));
        let cause = if from_handset { Cause::SC_CONGESTION } else { Cause::CALL_BARRED };
        for (reference, seen) in arrived {
            let (tpdu, performer) = match &seen {
                Seen::Mt(header, tpdu) if (MobileTerminated { reference, ..*header }) == attempt(reference, false) => (tpdu, &mut ends.switch),
                Seen::Mo(header, tpdu) if header.originator == international(HANDSET) => (tpdu, &mut ends.centre),
                other => panic!("{other:?}"),
            };
            prop_assert_eq!(tpdu, &tpdus[usize::from(reference)]);
            performer.answer(&seen, (reference % 3 == 0).then_some((cause, false)));
            prop_assert_eq!(ends.exchange().concat(), [if reference % 3 == 0 { error(reference, cause, false) } else { ack(reference) }]);
        }
        ends.switch.alert();
        prop_assert_eq!(ends.exchange().concat(), [Seen::Other(Event::Apdu(Apdu::Alert(international(HANDSET))))]);
    }

    #[test]
    fn damage_makes_neither_end_panic_or_answer_for_ever(
        stack in any_stack(),
        length in 1..=164_usize,
        step in 0..9_usize,
        damage in vec((any::<usize>(), any::<u8>()), 1..4),
    ) {
        let mut ends = Ends::new(signalling(stack), signalling(stack), Operations::ALL, PASSWORD);
        for turn in 0..20 {
            if turn == 4 {
                ends.centre.terminate(attempt(7, true), &vec![1; length]);
                ends.switch.originate(9, &vec![2; length]);
                ends.switch.alert();
            }
            let (from, to) = if turn % 2 == 0 { (&mut ends.switch, &mut ends.centre) } else { (&mut ends.centre, &mut ends.switch) };
            let mut bytes = from.take();
            prop_assert!(turn < 16 || bytes.is_empty());
            let size = bytes.len();
            damage.iter().filter(|_| turn == step && size > 0).for_each(|&(at, byte)| bytes[at % size] = byte);
            for seen in to.hear(&bytes).iter().filter(|seen| matches!(seen, Seen::Mt(..) | Seen::Mo(..))) {
                to.answer(seen, None);
            }
            if let Ok(Some(size)) = framing(stack).size(&bytes) {
                framing(stack).blank(&mut bytes[..size]);
            }
        }
    }
}
