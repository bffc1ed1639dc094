//! The most that sockets allow: a polling loop that answers each SMPP request from its header alone.
//! Given an address, it is a relay, and passes each `submit_sm` on to there unread.
//!
//! It prints its port, runs until its input ends, and then prints the seconds for which it worked.

use std::{env, io::Read, net::TcpStream, thread, time::Duration};

use anyhow::{Context, Result};
use smscbench_runtime::{
    Acceptor, Clock, ConnId, Driver, Handle, Io, Listener, Machine, Placement, Poll, Role, Time,
    Worker, allowed_cores,
};
use smscbench_wire::smpp::{self, Bind, Command, Frame};

const UPSTREAM: Role = Role(1);
/// As many as the centre's eight links carry.
const WINDOW: usize = 2048;

#[derive(Default)]
struct Ceiling {
    upstream: Option<ConnId>,
    in_flight: usize,
    paused: Vec<ConnId>,
}

impl Machine for Ceiling {
    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, _: Time) {
        if role == UPSTREAM {
            Bind::new(b"relay", b"").encode(Command::BIND_TRANSMITTER, 1, io.out(conn));
            io.prioritise(conn);
            self.upstream = Some(conn);
        }
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], _: Time) -> usize {
        if self.in_flight >= WINDOW && self.upstream != Some(conn) {
            io.pause(conn);
            self.paused.push(conn);
            return 0;
        }
        let mut consumed = 0;
        while let Ok(Some(frame)) = Frame::split(&bytes[consumed..]) {
            match (frame.command, self.upstream) {
                (Command::SUBMIT_SM_RESP, _) => self.in_flight -= 1,
                (Command::SUBMIT_SM, Some(upstream)) => {
                    io.out(upstream).extend_from_slice(&bytes[consumed..][..frame.size()]);
                    self.in_flight += 1;
                }
                _ => {}
            }
            if !frame.command.is_response() {
                // As long as the centre's ids.
                smpp::encode_accepted(
                    frame.command,
                    frame.sequence,
                    b"0123456789abcdef",
                    io.out(conn),
                );
            }
            consumed += frame.size();
        }
        consumed
    }

    fn closed(&mut self, _: &mut Io, conn: ConnId, _: Time) {
        self.upstream.take_if(|upstream| *upstream == conn);
        self.paused.retain(|&paused| paused != conn);
    }

    fn poll(&mut self, io: &mut Io, _: Time) -> Poll {
        if self.in_flight < WINDOW {
            self.paused.drain(..).for_each(|conn| io.resume(conn));
        }
        Poll { worked: false, deadline: Time::NEVER, finished: false }
    }

    fn has_mail(&self) -> bool {
        false
    }
}

fn main() -> Result<()> {
    smscbench_runtime::raise_file_limit();
    let (listener, handle) =
        (Listener::bind(([127, 0, 0, 1], 0).into(), Role(0))?, Handle::default());
    let placement = Placement::Alone(allowed_cores()?[0]);
    let _worker = Worker::spawn(
        "ceiling".into(),
        placement,
        Driver::Epoll,
        Clock::start(),
        handle.clone(),
        Ceiling::default(),
    )?;
    println!("{}", listener.address().port());
    let _acceptor = Acceptor::start(vec![listener], vec![handle.clone()])?;
    if let Some(address) = env::args().nth(1) {
        let connect = |_| {
            thread::sleep(Duration::from_millis(20));
            TcpStream::connect(&address).ok()
        };
        handle.adopt((0..500).find_map(connect).context("nothing listens upstream")?, UPSTREAM)?;
    }
    std::io::stdin().read_to_end(&mut Vec::new())?;
    println!("{}", handle.usage().busy.as_secs_f64());
    Ok(())
}
