//! The two ends of a link, and what lies between them.

use std::time::Duration;

use smscbench_wire::{
    Framing,
    link::{Event, Link, Side, Signalling, Stack},
    smrse::{Apdu, Cause, MobileOriginated, MobileTerminated, Operations},
};

use crate::international;

pub(crate) const HANDSET: &str = "9994000000017";
pub(crate) const CENTRE: &str = "9990000100";
pub(crate) const PASSWORD: &[u8] = b"secret12";

pub(crate) fn signalling(stack: Stack) -> Signalling {
    let mut signalling = Signalling::default();
    signalling.stack = stack;
    signalling
}

pub(crate) fn attempt(reference: u8, more_messages: bool) -> MobileTerminated {
    MobileTerminated {
        priority: true,
        more_messages,
        reference,
        centre: international(CENTRE),
        recipient: international(HANDSET),
    }
}

/// An event that owns its bytes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Seen {
    Mt(MobileTerminated, Vec<u8>),
    Mo(MobileOriginated, Vec<u8>),
    Other(Event<'static>),
    Broken,
}

pub(crate) fn ack(reference: u8) -> Seen {
    Seen::Other(Event::Apdu(Apdu::Ack { reference }))
}

pub(crate) fn error(reference: u8, cause: Cause, message_waiting: bool) -> Seen {
    Seen::Other(Event::Apdu(Apdu::Error { cause, message_waiting, reference }))
}

pub(crate) struct End {
    pub(crate) link: Link,
    /// What it has written and the other has not read.
    pub(crate) out: Vec<u8>,
    pub(crate) now: Duration,
}

impl End {
    pub(crate) fn new(signalling: Signalling, side: Side, password: &[u8]) -> Self {
        let mut out = Vec::new();
        let link = Link::open(signalling, side, CENTRE.parse().unwrap(), password, &mut out);
        Self { link, out, now: Duration::from_secs(1_800_000_007) }
    }

    /// All but [`Event::Nothing`].
    pub(crate) fn hear(&mut self, mut bytes: &[u8]) -> Vec<Seen> {
        let (mut seen, mut joined) = (Vec::new(), Vec::new());
        loop {
            let (size, event) = match self.link.read(bytes, &mut joined, self.now, &mut self.out) {
                Ok(Some(read)) => read,
                Ok(None) => return seen,
                Err(_) => return [seen, vec![Seen::Broken]].concat(),
            };
            bytes = &bytes[size..];
            seen.push(match event {
                Event::Apdu(Apdu::Mt(header, tpdu)) => Seen::Mt(header, tpdu.into()),
                Event::Apdu(Apdu::Mo(header, tpdu)) => Seen::Mo(header, tpdu.into()),
                Event::Apdu(Apdu::Alert(handset)) => Seen::Other(Event::Apdu(Apdu::Alert(handset))),
                Event::Apdu(Apdu::Ack { reference }) => ack(reference),
                Event::Apdu(Apdu::Error { cause, message_waiting, reference }) => {
                    error(reference, cause, message_waiting)
                }
                Event::Continued { reference, recipient } => {
                    Seen::Other(Event::Continued { reference, recipient })
                }
                Event::Refused(failure) => Seen::Other(Event::Refused(failure)),
                other => match [Event::Ignored, Event::Bound, Event::Suspended, Event::Released]
                    .into_iter()
                    .find(|known| *known == other)
                {
                    Some(event) => Seen::Other(event),
                    None => continue,
                },
            });
        }
    }

    pub(crate) fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.out)
    }

    pub(crate) fn terminate(&mut self, header: MobileTerminated, tpdu: &[u8]) {
        self.link.terminate(&header, &mut self.out, |out| out.extend(tpdu));
    }

    pub(crate) fn originate(&mut self, reference: u8, tpdu: &[u8]) {
        self.link.originate(
            MobileOriginated { reference, originator: international(HANDSET) },
            &mut self.out,
            |out| out.extend(tpdu),
        );
    }

    pub(crate) fn alert(&mut self) {
        self.link.alert(international(HANDSET), &mut self.out);
    }

    pub(crate) fn answer(&mut self, seen: &Seen, error: Option<(Cause, bool)>) {
        let (Seen::Mt(MobileTerminated { reference, .. }, _)
        | Seen::Mo(MobileOriginated { reference, .. }, _)) = *seen
        else {
            panic!("{seen:?} is no operation")
        };
        self.link.answer(reference, error, &mut self.out);
    }

    pub(crate) fn tend(&mut self) -> Option<Duration> {
        self.link.tend(self.now, &mut self.out)
    }
}

pub(crate) struct Ends {
    pub(crate) centre: End,
    pub(crate) switch: End,
}

impl Ends {
    pub(crate) fn new(
        centre: Signalling,
        switch: Signalling,
        wanted: Operations,
        password: &[u8],
    ) -> Self {
        Self {
            centre: End::new(centre, Side::Centre, PASSWORD),
            switch: End::new(switch, Side::Switch(wanted), password),
        }
    }

    pub(crate) fn bound(centre: Stack, switch: Stack) -> Self {
        let mut ends = Self::new(signalling(centre), signalling(switch), Operations::ALL, PASSWORD);
        assert_eq!(ends.exchange(), [[Seen::Other(Event::Bound)], [Seen::Other(Event::Bound)]]);
        ends
    }

    /// Until both are silent. Gives what the centre has seen, and what the switch has.
    pub(crate) fn exchange(&mut self) -> [Vec<Seen>; 2] {
        let mut seen = [Vec::new(), Vec::new()];
        while !(self.centre.out.is_empty() && self.switch.out.is_empty()) {
            seen[0].extend(self.centre.hear(&self.switch.take()));
            seen[1].extend(self.switch.hear(&self.centre.take()));
        }
        seen
    }

    /// What the centre sees of an attempt that the switch answers so.
    pub(crate) fn attempt(
        &mut self,
        header: MobileTerminated,
        error: Option<(Cause, bool)>,
    ) -> Seen {
        self.centre.terminate(header, b"tpdu");
        let [_, seen] = self.exchange();
        self.switch.answer(&seen[0], error);
        self.exchange()[0].remove(0)
    }
}

pub(crate) fn frames(framing: Framing, mut bytes: &[u8]) -> Vec<&[u8]> {
    std::iter::from_fn(|| bytes.split_off(..framing.size(bytes).unwrap()?)).collect()
}

/// The data of an M3UA message with an SCCP unitdata.
pub(crate) fn tcap_in(message: &[u8]) -> &[u8] {
    let data = &message[28 + usize::from(message[28])..];
    &data[1..][..data[0].into()]
}

/// The same message with other data, of under 256 bytes.
pub(crate) fn with_tcap(message: &[u8], tcap: &[u8]) -> Vec<u8> {
    let mut bytes = [&message[..28 + usize::from(message[28])], &[tcap.len() as u8], tcap].concat();
    let length = bytes.len();
    bytes.resize(length.next_multiple_of(4), 0);
    bytes[4..8].copy_from_slice(&(length.next_multiple_of(4) as u32).to_be_bytes());
    bytes[10..12].copy_from_slice(&(length as u16 - 8).to_be_bytes());
    bytes
}

/// The tag, the contents and the rest, of BER with definite lengths under 256.
pub(crate) fn element(ber: &[u8]) -> (u8, &[u8], &[u8]) {
    let start = if ber[1] == 0x81 { 3 } else { 2 };
    let (contents, rest) = ber[start..].split_at(ber[start - 1].into());
    (ber[0], contents, rest)
}

/// What follows `skip` elements, in the contents of the elements with these tags.
pub(crate) fn within<'a>(mut ber: &'a [u8], path: &[u8], skip: usize) -> &'a [u8] {
    for &tag in path {
        while ber[0] != tag {
            ber = element(ber).2;
        }
        ber = element(ber).1;
    }
    (0..skip).fold(ber, |rest, _| element(rest).2)
}

pub(crate) fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let at = bytes.windows(old.len()).rposition(|window| window == old).expect("it is there");
    [&bytes[..at], new, &bytes[at + old.len()..]].concat()
}
