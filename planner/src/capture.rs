//! A pcap file of what machines have read and written, made on a thread of its own.
//!
//! Each PDU is a packet, between addresses and ports that are made up so that Wireshark knows the protocol.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
    thread::{self, JoinHandle},
};

use etherparse::{IpNumber, PacketBuilder};
use pcap_file::{
    DataLink,
    pcap::{PcapHeader, PcapPacket, PcapWriter},
};
use smscbench_runtime::{Chunk, Tap, Time};
use smscbench_wire::Framing;

/// Addresses for documentation (RFC 5737).
const CLIENT: [u8; 4] = [192, 0, 2, 1];
const SERVER: [u8; 4] = [192, 0, 2, 2];
/// The most of a PDU in one packet.
const SEGMENT: usize = 60_000;
/// Of the file, and of each packet in it.
const HEADERS: [u64; 2] = [24, 16];

pub struct Capture {
    tap: Tap,
    /// Gives whether the file is full.
    writer: JoinHandle<io::Result<bool>>,
}

impl Capture {
    /// The file has what comes first, up to `limit` bytes.
    pub fn create(path: &Path, limit: u64) -> io::Result<Self> {
        let (file, (tap, chunks)) = (BufWriter::new(File::create(path)?), Tap::new(limit));
        let writer = thread::Builder::new()
            .name("capture".into())
            .spawn(move || write(file, limit, chunks))?;
        Ok(Self { tap, writer })
    }

    pub fn tap(&self) -> &Tap {
        &self.tap
    }

    /// Says whether the limit has cut it short.
    pub fn finish(self) -> io::Result<bool> {
        let was_cut = self.tap.close();
        Ok(self.writer.join().map_err(|_| io::Error::other("its writer has failed"))?? || was_cut)
    }
}

fn write(file: impl Write, limit: u64, chunks: impl Iterator<Item = Chunk>) -> io::Result<bool> {
    let header = PcapHeader { datalink: DataLink::RAW, ..PcapHeader::default() };
    let mut writer = PcapWriter::with_header(file, header).map_err(io::Error::other)?;
    let (mut connections, mut size) = (HashMap::new(), HEADERS[0]);
    'chunks: for chunk in chunks {
        let connection =
            connections.entry(chunk.connection).or_insert_with(|| Connection::opened_by(&chunk));
        for packet in connection.add(&chunk) {
            size += HEADERS[1] + packet.len() as u64;
            if size > limit {
                break 'chunks;
            }
            let packet = PcapPacket::new(chunk.at - Time::ZERO, packet.len() as u32, &packet[..])
                .map_err(io::Error::other)?;
            writer.write_packet(&packet).map_err(io::Error::other)?;
        }
    }
    writer.into_inner().flush().map(|()| size > limit)
}

struct Connection {
    port: u16,
    /// The client speaks first, in every protocol.
    client_is_input: bool,
    /// Once the client's first bytes have come. It is `None` for what can't be cut into frames, which is
    /// left out: it might hold a password.
    framing: Option<Option<Framing>>,
    /// From the client, and to it: bytes that are no whole frame yet, and the next sequence number.
    partial: [Vec<u8>; 2],
    sequences: [u32; 2],
}

impl Connection {
    fn opened_by(first: &Chunk) -> Self {
        Self {
            port: 49_152 | first.connection as u16,
            client_is_input: first.is_input,
            framing: None,
            partial: Default::default(),
            sequences: [1; 2],
        }
    }

    /// Gives the packets that it completes.
    fn add(&mut self, chunk: &Chunk) -> Vec<Vec<u8>> {
        let (way, mut packets) = (usize::from(chunk.is_input != self.client_is_input), Vec::new());
        let mut stream = std::mem::take(&mut self.partial[way]);
        stream.extend_from_slice(&chunk.bytes);
        self.framing =
            self.framing.or(stream.first_chunk().map(|&opening| Framing::recognise(opening)));
        let mut rest = &mut stream[..];
        while let Some(Some(framing)) = self.framing {
            match framing.size(rest).map(|size| rest.split_off_mut(..size?)) {
                Ok(Some(frame)) => {
                    framing.blank(frame);
                    packets.extend(
                        frame
                            .chunks(SEGMENT)
                            .filter_map(|segment| self.packet(framing, way, segment)),
                    );
                }
                Ok(None) => break,
                Err(_) => self.framing = Some(None),
            }
        }
        if self.framing != Some(None) {
            self.partial[way] = rest.to_vec();
        }
        packets
    }

    /// Wireshark knows M3UA on SCTP only, so that is how it is shown.
    fn packet(&mut self, framing: Framing, way: usize, payload: &[u8]) -> Option<Vec<u8>> {
        let server = match framing {
            Framing::Smpp => 2775,
            Framing::M3ua => 2905,
            Framing::Tpkt => 102,
            // The usual ports of these two are those of other protocols, to Wireshark.
            Framing::Ucp => 5016,
            _ => 4322,
        };
        let mut ends = [(CLIENT, self.port), (SERVER, server)];
        ends.rotate_left(way);
        let ([(from, from_port), (to, to_port)], sequence, mut packet) =
            (ends, self.sequences[way], Vec::new());
        let ip = PacketBuilder::ipv4(from, to, 64);
        if framing == Framing::M3ua {
            self.sequences[way] += 1;
            // The common header without its checksum, and one whole DATA chunk on stream 1 (RFC 9260 3.1, 3.3.1).
            let tag = u32::from(self.port) << 1 | way as u32;
            let words = [
                u32::from(from_port) << 16 | u32::from(to_port),
                tag,
                0,
                3 << 16 | (16 + payload.len() as u32),
                sequence,
                1 << 16 | sequence & 0xFFFF,
                3,
            ];
            ip.write(
                &mut packet,
                IpNumber::SCTP,
                &[words.map(u32::to_be_bytes).as_flattened(), payload].concat(),
            )
            .ok()?;
        } else {
            self.sequences[way] = sequence.wrapping_add(payload.len() as u32);
            ip.tcp(from_port, to_port, sequence, u16::MAX)
                .ack(self.sequences[1 - way])
                .psh()
                .write(&mut packet, payload)
                .ok()?;
        }
        Some(packet)
    }
}
