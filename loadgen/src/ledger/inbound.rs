//! A message or a report that comes in on a session, in the ledger's terms.

use smscbench_runtime::Time;
use smscbench_wire::{
    Msisdn, TextBuffer,
    smpp::{DefaultAlphabet, ShortMessage},
    ucp::Message,
};

use super::{Ledger, Place};

impl Ledger {
    /// `None` is a PDU that could not be decoded.
    pub(crate) fn saw_smpp(
        &mut self,
        pdu: Option<ShortMessage<'_>>,
        alphabet: DefaultAlphabet,
        place: Place,
        now: Time,
    ) {
        let (mut scratch, mut buffer) = (Vec::new(), TextBuffer::default());
        let content = pdu.and_then(|pdu| {
            Some((
                pdu.source.address().ok()?,
                pdu.content(alphabet, &mut scratch).ok()?.pack(&mut buffer).ok()?,
            ))
        });
        self.saw(self.arrival(
            content,
            pdu.and_then(|pdu| pdu.destination.address().ok()?.msisdn()),
            place,
            now,
        ));
    }

    pub(crate) fn saw_ucp(&mut self, message: Option<Message<'_>>, place: Place, now: Time) {
        let mut buffer = TextBuffer::default();
        let content = message
            .and_then(|message| Some((message.originator, message.text.pack(&mut buffer).ok()?)));
        let recipient = message.and_then(|message| ucp_recipient(&message));
        self.saw(self.arrival(content, recipient, place, now));
    }
}

/// `AdC` has no type, so a gateway may mark it as international with a prefix.
fn ucp_recipient(message: &Message<'_>) -> Option<Msisdn> {
    let digits = message.recipients;
    Msisdn::from_ascii(digits.strip_prefix(b"00").or(digits.strip_prefix(b"+")).unwrap_or(digits))
}
