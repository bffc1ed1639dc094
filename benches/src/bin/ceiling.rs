//! A server that does nothing: a polling loop that answers each SMPP request from its header alone.
//! It prints its address, and runs until its input ends.

use std::io::Read;

use anyhow::Result;
use smscbench_runtime::{
    Acceptor, Clock, ConnId, Driver, Handle, Io, Listener, Machine, Placement, Poll, Role, Time,
    Worker, allowed_cores,
};
use smscbench_wire::smpp::{self, Frame};

struct Ceiling;

impl Machine for Ceiling {
    fn opened(&mut self, _: &mut Io, _: ConnId, _: Role, _: Time) {}

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], _: Time) -> usize {
        let (mut consumed, out) = (0, io.out(conn));
        while let Ok(Some(frame)) = Frame::split(&bytes[consumed..]) {
            consumed += frame.size();
            // As long as the centre's ids.
            smpp::encode_accepted(frame.command, frame.sequence, b"0123456789abcdef", out);
        }
        consumed
    }

    fn closed(&mut self, _: &mut Io, _: ConnId, _: Time) {}

    fn poll(&mut self, _: &mut Io, _: Time) -> Poll {
        Poll { worked: false, deadline: Time::NEVER, finished: false }
    }

    fn has_mail(&self) -> bool {
        false
    }
}

fn main() -> Result<()> {
    let (listener, handle) =
        (Listener::bind(([127, 0, 0, 1], 0).into(), Role(0))?, Handle::default());
    let _worker = Worker::spawn(
        "ceiling".into(),
        Placement::Alone(allowed_cores()?[0]),
        Driver::Epoll,
        Clock::start(),
        handle.clone(),
        Ceiling,
    )?;
    println!("{}", listener.address());
    let _acceptor = Acceptor::start(vec![listener], vec![handle])?;
    std::io::stdin().read_to_end(&mut Vec::new())?;
    Ok(())
}
