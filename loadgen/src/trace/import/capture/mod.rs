//! The submissions and handsets' messages in a pcap or pcapng capture of SMPP and UCP.

mod connections;
mod pdus;
mod tcp;

use std::{
    collections::BTreeSet,
    io::ErrorKind::UnexpectedEof,
    net::{IpAddr, SocketAddr},
};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_file::{
    DataLink,
    pcap::{PcapReadError, PcapReader, PcapTsResolution},
    pcapng::{Block, PcapNgReadError, PcapNgReader},
};

use self::connections::Connections;
use super::Input;
use crate::trace::{Error, error::Flaw, format::SECOND};

#[derive(Clone, Copy, Debug)]
pub(super) enum Format {
    Pcap,
    PcapNg,
}

impl Format {
    /// By a file's first bytes. `None` if it is no capture.
    pub(super) fn of([a, b, c, d, ..]: [u8; 8]) -> Option<Self> {
        let is = |magic: u32| [magic.to_be_bytes(), magic.to_le_bytes()].contains(&[a, b, c, d]);
        if is(0x0A0D_0D0A) {
            return Some(Self::PcapNg);
        }
        (is(0xA1B2_C3D4) || is(0xA1B2_3C4D)).then_some(Self::Pcap)
    }
}

/// Connections go on from one file into the next, as a long capture is written in several.
#[derive(Default)]
pub(super) struct Capture {
    connections: Connections,
    /// The time of the last packet.
    last: u64,
    /// These three are of the file that is being read.
    packets: u64,
    /// Cut to the capture's snap length.
    truncated: u64,
    unknown_links: BTreeSet<u32>,
}

/// How a file came to its end, if not between two packets.
enum End {
    CutOff,
    Damaged(String),
}

impl Capture {
    /// With `more`, the next file is a capture too.
    pub(super) fn read(
        &mut self,
        input: &mut Input<'_>,
        format: Format,
        more: bool,
    ) -> Result<(), Error> {
        let (path, before) = (input.path, input.intake.count());
        (self.packets, self.truncated, self.unknown_links) = Default::default();
        let end = match format {
            Format::Pcap => self.read_pcap(input)?,
            Format::PcapNg => self.read_pcapng(input)?,
        };
        match end {
            None => {}
            Some(End::CutOff) => input
                .intake
                .note(path, format_args!("the file is cut off after packet {}", self.packets)),
            Some(End::Damaged(cause)) => {
                return Err(Flaw::new(format_args!(
                    "the capture is damaged after packet {}: {cause}",
                    self.packets
                ))
                .in_file(path));
            }
        }
        if !more {
            self.connections.finish();
        }
        self.hand_in(input)?;
        if input.intake.count() == before {
            input.intake.note(path, format_args!("none of its {} packets holds a submission or a handset's message in plain SMPP or UCP over TCP", self.packets));
        }
        self.note_losses(input);
        Ok(())
    }

    /// Tells the user what could not be read of the file.
    fn note_losses(&mut self, input: &mut Input<'_>) {
        let (path, harvest) = (input.path, std::mem::take(&mut self.connections.harvest));
        let counted = [
            (
                harvest.gaps,
                "gaps where the capture missed bytes of a session, and so perhaps messages",
            ),
            (
                harvest.unreadable,
                "messages left out, as submit_multi or for an address or a text that can't be read",
            ),
            (
                self.truncated,
                "packets cut short by the capture's snap length, which `tcpdump -s 0` avoids",
            ),
        ];
        counted
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .for_each(|(count, what)| input.intake.note(path, format_args!("{what}: {count}")));
        self.unknown_links.iter().for_each(|link| {
            input.intake.note(path, format_args!("packets of link type {link} can't be read"))
        });
    }

    fn read_pcap(&mut self, input: &mut Input<'_>) -> Result<Option<End>, Error> {
        let path = input.path;
        let end = |error| match error {
            PcapReadError::Io(cause) if cause.kind() == UnexpectedEof => Ok(Some(End::CutOff)),
            PcapReadError::Io(cause) => Err(Error::Read { path: path.into(), cause }),
            error => Ok(Some(End::Damaged(error.to_string()))),
        };
        let mut reader = match PcapReader::new(input.reader()?) {
            Ok(reader) => reader,
            Err(error) => return end(error),
        };
        let header = reader.header();
        let unit = if header.ts_resolution == PcapTsResolution::NanoSecond { 1 } else { 1000 };
        loop {
            match reader.next_raw_packet() {
                None => return Ok(None),
                Some(Err(error)) => return end(error),
                Some(Ok(packet)) => {
                    let at = u64::from(packet.ts_sec) * SECOND + u64::from(packet.ts_frac) * unit;
                    self.packet(header.datalink, &packet.data, packet.orig_len, at);
                    self.hand_in(input)?;
                }
            }
        }
    }

    fn read_pcapng(&mut self, input: &mut Input<'_>) -> Result<Option<End>, Error> {
        let path = input.path;
        let end = |error| match error {
            PcapNgReadError::Io(cause) if cause.kind() == UnexpectedEof => Ok(Some(End::CutOff)),
            PcapNgReadError::Io(cause) => Err(Error::Read { path: path.into(), cause }),
            error => Ok(Some(End::Damaged(error.to_string()))),
        };
        let mut reader = match PcapNgReader::new(input.reader()?) {
            Ok(reader) => reader,
            Err(error) => return end(error),
        };
        loop {
            let (interface, data, length, at, state) = match reader.next_block() {
                None => return Ok(None),
                Some(Err(error)) => return end(error),
                Some(Ok((Block::EnhancedPacket(packet), state))) => {
                    (packet.interface_id, packet.data, packet.original_len, packet.timestamp, state)
                }
                Some(Ok((Block::Packet(packet), state))) => (
                    packet.interface_id.into(),
                    packet.data,
                    packet.original_len,
                    packet.timestamp,
                    state,
                ),
                Some(Ok(_)) => continue,
            };
            if let Some(interface) = state.interfaces().get(interface as usize) {
                self.packet(
                    interface.linktype,
                    &data,
                    length,
                    at.as_nanos().min(u128::from(u64::MAX / 2)) as u64,
                );
                self.hand_in(input)?;
            }
        }
    }

    fn packet(&mut self, link: DataLink, bytes: &[u8], length: u32, at: u64) {
        // A file that begins before the last one ended is not its sequel.
        if std::mem::replace(&mut self.last, at) > at && self.packets == 0 {
            self.connections.finish();
        }
        self.packets += 1;
        let typed = |type_at: usize, size: usize| {
            let kind = EtherType(u16::from_be_bytes(*bytes.get(type_at..)?.first_chunk()?));
            Some(LaxSlicedPacket::from_ether_type(kind, bytes.get(size..)?))
        };
        let packet = match link {
            DataLink::ETHERNET => typed(12, 14),
            DataLink::LINUX_SLL => typed(14, 16),
            DataLink::LINUX_SLL2 => typed(0, 20),
            DataLink::NULL | DataLink::LOOP => {
                bytes.get(4..).and_then(|bytes| LaxSlicedPacket::from_ip(bytes).ok())
            }
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => LaxSlicedPacket::from_ip(bytes).ok(),
            other => return self.unknown_links.extend([u32::from(other)]),
        };
        let Some(LaxSlicedPacket {
            net: Some(net), transport: Some(TransportSlice::Tcp(tcp)), ..
        }) = packet
        else {
            return;
        };
        let (from, to): (IpAddr, IpAddr) = match net {
            LaxNetSlice::Ipv4(ip) => {
                (ip.header().source_addr().into(), ip.header().destination_addr().into())
            }
            LaxNetSlice::Ipv6(ip) => {
                (ip.header().source_addr().into(), ip.header().destination_addr().into())
            }
            LaxNetSlice::Arp(_) => return,
        };
        self.truncated += u64::from(bytes.len() < length as usize);
        self.connections.segment(
            [SocketAddr::new(from, tcp.source_port()), SocketAddr::new(to, tcp.destination_port())],
            &tcp,
            at,
        );
    }

    fn hand_in(&mut self, input: &mut Input<'_>) -> Result<(), Error> {
        let harvest = &mut self.connections.harvest;
        for message in harvest.messages.drain(..) {
            match input.intake.check(&message) {
                Ok(()) => input.intake.push(message)?,
                Err(_) => harvest.unreadable += 1,
            }
        }
        input.tick(self.packets)
    }
}
