//! A draft as a PDU, with what the ledger needs to know it again.

use smscbench_runtime::Time;
use smscbench_wire::{Alphabet, Text, TextBuffer};

use super::{
    Draft,
    author::Author,
    draft::Content,
    encoder::{Encoder, Exit, packed},
    template::Template,
};
use crate::{
    Workload,
    draw::{Draw, Purpose},
    text::{self, Body, Digest, Serial},
    trace::Trace,
};

/// Different fillers, so that a text that ends up in another message is noticed.
const VARIANTS: usize = 16;
/// The most bytes of a header and a text, in the form that accounts use.
const LONGEST: usize = 160;

/// What the ledger is told of a message as it leaves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Written {
    pub(crate) digest: Digest,
    /// The earliest time at which its validity can end.
    pub(crate) expires: Time,
    /// Its validity is a time of day, not a period.
    pub(crate) absolute: bool,
}

#[derive(Debug)]
pub(super) struct Composer {
    encoder: Encoder,
    anonymous: bool,
    /// By alphabet and variant. A text is the start of one.
    fillers: Vec<Vec<u8>>,
    /// The hashes of texts of filler, found as they are first needed.
    bodies: Vec<Option<Body>>,
    /// Where all the flow's PDUs are alike: by variant, without and with a request for a receipt.
    templates: Vec<[Template; 2]>,
    trace: Option<Trace>,
}

impl Composer {
    pub(super) fn new(workload: &Workload, index: usize) -> Self {
        let flow = &workload.flows[index];
        let draw = Draw::of(workload.seed, Purpose::Fillers).at(index as u64);
        let filler = |place| text::filler(Alphabet::ALL[place / VARIANTS], draw.at(place as u64));
        let mut composer = Self {
            encoder: Encoder::new(workload, flow),
            anonymous: workload.is_anonymous(flow),
            fillers: (0..Alphabet::ALL.len() * VARIANTS).map(filler).collect(),
            bodies: vec![None; Alphabet::ALL.len() * VARIANTS * 2 * (LONGEST + 1)],
            templates: Vec::new(),
            trace: workload.replay.as_ref().map(|replay| replay.trace().clone()),
        };
        if composer.trace.is_none()
            && flow.uniform_text().is_some()
            && composer.encoder.has_templates(flow)
        {
            let model = Author::new(workload, index).text(0).next().expect("a text has a part");
            let template = |variant: usize, wants_receipt| {
                let draft = Draft { variant: variant as u8, wants_receipt, ..model };
                Template::new(&composer.encoder, &draft, composer.filler(&draft))
            };
            composer.templates = (0..VARIANTS)
                .map(|variant| [false, true].map(|receipt| template(variant, receipt)))
                .collect();
        }
        composer
    }

    /// Appends the PDU, with its sequence number, transaction number or reference.
    #[inline]
    pub(super) fn write(
        &mut self,
        draft: &Draft,
        serial: Serial,
        (exit, number): (Exit, u32),
        now: Time,
        out: &mut Vec<u8>,
    ) -> Written {
        let stamp = draft.is_numbered().then(|| serial.stamp(draft.alphabet));
        let stamp = stamp.as_ref().map_or(&[][..], |(bytes, length)| &bytes[..*length]);
        let template = self
            .templates
            .get(usize::from(draft.variant) % VARIANTS)
            .map(|pair| &pair[usize::from(draft.wants_receipt)]);
        let body = if template
            .is_some_and(|template| template.write(draft.recipient, stamp, number, out))
        {
            self.filler_body(draft, false)
        } else {
            let mut bytes = [0; LONGEST];
            let (bytes, header) = self.assemble(draft, &mut bytes);
            bytes[header..][..stamp.len()].copy_from_slice(stamp);
            self.encoder.encode(draft, (bytes, header), (exit, number), now, out);
            match draft.content {
                Content::Recorded { verbatim: true, .. } => {
                    text::read(
                        &packed(text_of(draft, bytes, header), &mut TextBuffer::default()),
                        true,
                    )
                    .1
                }
                _ => self.filler_body(draft, header > 0).with_header(&bytes[..header]),
            }
        };
        let (expires, absolute) = self.encoder.expiry(draft, now);
        Written {
            digest: body.digest(draft.shown_originator(self.anonymous), Some(draft.recipient)),
            expires,
            absolute,
        }
    }

    /// The SMS-SUBMIT that a handset puts on the air. It gets its serial where the switch relays it.
    pub(super) fn tpdu(&self, draft: &Draft) -> Vec<u8> {
        let (mut bytes, mut tpdu) = ([0; LONGEST], Vec::new());
        let (bytes, header) = self.assemble(draft, &mut bytes);
        self.encoder.encode(
            draft,
            (bytes, header),
            (Exit::Handset, draft.variant.into()),
            Time::ZERO,
            &mut tpdu,
        );
        tpdu
    }

    /// Gives the header and the text in a row, and the size of the header.
    #[inline]
    fn assemble<'a>(&self, draft: &Draft, bytes: &'a mut [u8; LONGEST]) -> (&'a mut [u8], usize) {
        let (part, filler) = (&mut Content::header([0; 3]), self.filler(draft));
        let (header, text, verbatim) = match (draft.content, &self.trace) {
            (Content::Part(numbers), _) => {
                *part = Content::header(numbers);
                (&part[..], filler, false)
            }
            (Content::Recorded { at, header, verbatim }, Some(trace)) => {
                let (header, rest) = trace.bytes()[at..].split_at(header.into());
                (header, if verbatim { &rest[..filler.len()] } else { filler }, verbatim)
            }
            _ => (&[][..], filler, false),
        };
        let bytes = &mut bytes[..header.len() + text.len()];
        bytes[..header.len()].copy_from_slice(header);
        bytes[header.len()..].copy_from_slice(text);
        if verbatim {
            self.encoder.make_plain(draft.alphabet, &mut bytes[header.len()..]);
        }
        (bytes, header.len())
    }

    #[inline]
    fn filler(&self, draft: &Draft) -> &[u8] {
        &self.fillers[filler_of(draft)][..usize::from(draft.length) * draft.alphabet.width()]
    }

    #[inline]
    fn filler_body(&mut self, draft: &Draft, headed: bool) -> Body {
        let place = ((LONGEST + 1) * usize::from(headed) + usize::from(draft.length))
            * self.fillers.len()
            + filler_of(draft);
        self.bodies[place].unwrap_or_else(|| {
            let text = text_of(draft, self.filler(draft), 0);
            let body = if headed {
                text::read_unpacked(&text, false).1
            } else {
                text::read(&packed(text, &mut TextBuffer::default()), false).1
            };
            *self.bodies[place].insert(body)
        })
    }
}

#[inline]
fn filler_of(draft: &Draft) -> usize {
    draft.alphabet as usize * VARIANTS + usize::from(draft.variant) % VARIANTS
}

#[inline]
pub(super) fn text_of<'a>(draft: &Draft, bytes: &'a [u8], header: usize) -> Text<'a> {
    let (header, body) = bytes.split_at(header);
    Text { coding: draft.alphabet.into(), header, body, latin1: false }
}
