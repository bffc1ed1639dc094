//! The peer to measure against: rusmpp on one tokio thread, which decodes each `submit_sm`,
//! acknowledges it and forgets it. It is given what makes such a server fast: mimalloc, large reads,
//! and one write for all the answers to a read. It prints its port, and runs until its input ends.

use std::{io::Read, process, thread};

use anyhow::Result;
use rusmpp::{
    Command, CommandStatus, Pdu,
    pdus::{BindTransceiverResp, SubmitSmResp},
    tokio_codec::CommandCodec,
    types::COctetString,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};
use tokio_util::{
    bytes::BytesMut,
    codec::{Decoder, Encoder},
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const READ_SIZE: usize = 64 * 1024;

fn main() -> Result<()> {
    thread::spawn(|| {
        let _ = std::io::stdin().read_to_end(&mut Vec::new());
        process::exit(0);
    });
    tokio::runtime::Builder::new_current_thread().enable_io().build()?.block_on(async {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        println!("{}", listener.local_addr()?.port());
        loop {
            tokio::spawn(session(listener.accept().await?.0));
        }
    })
}

async fn session(mut stream: TcpStream) -> Result<()> {
    stream.set_nodelay(true)?;
    let mut codec = CommandCodec::new();
    let (mut input, mut output) = (BytesMut::with_capacity(READ_SIZE), BytesMut::new());
    // As long as the centre's ids, and constant, so that making them costs the peer nothing.
    let id = COctetString::from_static_slice(b"0123456789abcdef\0")?;
    while stream.read_buf(&mut input).await? > 0 {
        while let Some(request) = codec.decode(&mut input)? {
            let response = match request.pdu() {
                Some(Pdu::SubmitSm(_)) => SubmitSmResp::new(id.clone(), Vec::new()).into(),
                Some(Pdu::BindTransceiver(_)) => BindTransceiverResp::default().into(),
                Some(Pdu::EnquireLink) => Pdu::EnquireLinkResp,
                Some(Pdu::Unbind) => Pdu::UnbindResp,
                _ => continue,
            };
            codec.encode(
                &Command::new_const(CommandStatus::EsmeRok, request.sequence_number(), response),
                &mut output,
            )?;
        }
        stream.write_all_buf(&mut output).await?;
        input.reserve(READ_SIZE / 2);
    }
    Ok(())
}
