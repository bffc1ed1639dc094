//! The APDUs of association control (X.227 9), with the tags under which they carry a bind's values
//! (X.219 figure 4).

use crate::{
    Error,
    ber::{self, Reader, nested},
};

const APDU: u8 = ber::APPLICATION | ber::CONSTRUCTED;
const USER_INFORMATION: u8 = nested(30);
/// `id-ac`. The last arc is 0 where the centre binds, and 1 where the switch does.
const CONTEXTS: [u8; 5] = [0x2B, 40, 0, 4, 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Bind = 16,
    Confirm = 17,
    Failure = 18,
    Unbind = 19,
    Unbound = 20,
}

impl Kind {
    /// That of AARQ, AARE, RLRQ or RLRE.
    fn tag(self) -> u8 {
        APDU | [0, 1, 1, 2, 3][self as usize - Self::Bind as usize]
    }

    /// The value in `apdu`, which must be of this kind.
    pub(crate) fn decode(self, apdu: &[u8]) -> Result<&[u8], Error> {
        const FIELD: &str = "ACSE's user-information";
        let mut information =
            Reader(apdu).enter(self.tag(), "the ACSE APDU")?.find(USER_INFORMATION, FIELD)?;
        information
            .enter(ber::EXTERNAL, FIELD)?
            .find(nested(0), FIELD)?
            .required(nested(self as u8), FIELD)
    }

    /// `context` is the presentation context of the value.
    pub(crate) fn encode(
        self,
        out: &mut Vec<u8>,
        switch_binds: bool,
        context: i32,
        value: impl FnOnce(&mut Vec<u8>),
    ) {
        ber::put(out, self.tag(), |out| {
            if matches!(self, Self::Unbind | Self::Unbound) {
                // The reason is "normal".
                ber::put_byte(out, ber::CONTEXT, 0);
            } else {
                let name = [&CONTEXTS[..], &[switch_binds.into()]].concat();
                ber::put(out, nested(1), |out| ber::put_bytes(out, ber::OBJECT_IDENTIFIER, &name));
            }
            if matches!(self, Self::Confirm | Self::Failure) {
                // Accepted with a null diagnostic, or rejected for good by the user with no reason given.
                let refused = i32::from(self == Self::Failure);
                ber::put(out, nested(2), |out| ber::put_integer(out, refused));
                ber::put(out, nested(3), |out| {
                    ber::put(out, nested(1), |out| ber::put_integer(out, refused))
                });
            }
            ber::put(out, USER_INFORMATION, |out| {
                ber::put(out, ber::EXTERNAL, |out| {
                    ber::put_integer(out, context);
                    ber::put(out, nested(0), |out| ber::put(out, nested(self as u8), value));
                })
            });
        });
    }
}

/// Whether an AARQ names the context in which this side binds.
pub(crate) fn has_context(apdu: &[u8], switch_binds: bool) -> bool {
    const FIELD: &str = "application-context-name";
    let name = || {
        Reader(apdu)
            .enter(Kind::Bind.tag(), FIELD)?
            .find(nested(1), FIELD)?
            .required(ber::OBJECT_IDENTIFIER, FIELD)
    };
    name().is_ok_and(|name| name.strip_prefix(&CONTEXTS) == Some(&[switch_binds.into()]))
}
