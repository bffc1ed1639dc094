//! The three binds and their responses (4.1).

use super::{Command, Status, Tag, put_c_string, put_pdu, tlv::put_tlv};
use crate::{Error, cursor::Cursor};

const VERSION: u8 = 0x34;

/// A bind without its address range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bind<'a> {
    pub system_id: &'a [u8],
    pub password: &'a [u8],
    pub system_type: &'a [u8],
    pub interface_version: u8,
}

impl<'a> Bind<'a> {
    pub fn new(system_id: &'a [u8], password: &'a [u8]) -> Self {
        Self { system_id, password, system_type: &[], interface_version: VERSION }
    }

    pub fn decode(body: &'a [u8]) -> Result<Self, Error> {
        let mut input = Cursor(body);
        let system_id = input.c_string("system_id")?;
        let password = input.c_string("password")?;
        let system_type = input.c_string("system_type")?;
        let interface_version = input.byte("interface_version")?;
        // The address range routes nothing here, and some clients cut it short.
        Ok(Self { system_id, password, system_type, interface_version })
    }

    /// Appends the PDU; `command` is one of the three binds.
    pub fn encode(&self, command: Command, sequence: u32, out: &mut Vec<u8>) {
        put_pdu(out, command, Status::OK, sequence, |out| {
            put_c_string(out, self.system_id);
            put_c_string(out, self.password);
            put_c_string(out, self.system_type);
            out.extend_from_slice(&[self.interface_version, 0, 0, 0]);
        });
    }

    /// Whether the peer may be sent optional parameters, which came with version 3.4 (3.4).
    pub fn takes_tlvs(&self) -> bool {
        self.interface_version >= VERSION
    }

    /// Appends the positive response to this bind.
    pub fn encode_response(
        &self,
        request: Command,
        sequence: u32,
        centre: &[u8],
        out: &mut Vec<u8>,
    ) {
        put_pdu(out, request.response(), Status::OK, sequence, |out| {
            put_c_string(out, centre);
            if self.takes_tlvs() {
                put_tlv(out, Tag::SC_INTERFACE_VERSION, |out| out.push(VERSION));
            }
        });
    }
}
