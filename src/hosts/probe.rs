//! The connection over which a generator samples the engine that it loads.
//!
//! It is also how the generator knows that engine for one of its run. The engine's agent speaks first,
//! and names the ports; so an order can't turn a generator on any address that does not ask for it.

use std::{
    net::{SocketAddr, TcpListener, TcpStream},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use smscbench_planner::{EngineProbe, Target};
use subtle::ConstantTimeEq;

use crate::{
    failure::Failure,
    lines::{Lines, Request},
};

const LIMIT: Duration = Duration::from_secs(2);
const MAX_LINE: u64 = 4 << 20;

#[derive(Serialize, Deserialize)]
struct Greeting {
    /// The first half of the run's password. The generator answers with all of it.
    smscbench_run: String,
    /// SMPP, UCP and the network.
    ports: [Option<u16>; 3],
}

type Connection = Lines<TcpStream, TcpStream>;

fn connection(stream: TcpStream) -> Option<Connection> {
    stream
        .set_nodelay(true)
        .and(stream.set_read_timeout(Some(LIMIT)))
        .and(stream.set_write_timeout(Some(LIMIT)))
        .ok()?;
    Some(Lines::new(stream.try_clone().ok()?, stream, MAX_LINE))
}

fn run_of(password: &str) -> String {
    password.chars().take(password.len() / 2).collect()
}

/// Answers one peer at a time, until `stop`. The `listener` must not block.
pub(super) fn answer(
    listener: &TcpListener,
    password: &str,
    engine: &mut dyn EngineProbe,
    target: Target,
    stop: &AtomicBool,
) {
    let ports = [target.smpp, target.ucp, target.network]
        .map(|address| address.map(|address| address.port()));
    let mut converse = |stream| {
        let mut peer = connection(stream)?;
        peer.ask::<String>(&Greeting { smscbench_run: run_of(password), ports })
            .filter(|given| given.as_bytes().ct_eq(password.as_bytes()).into())?;
        while !stop.load(Relaxed) {
            if peer.has_news() {
                match peer.read()? {
                    Request::Sample => peer.write(&engine.sample())?,
                    Request::Measuring(begins) => peer.write(&engine.measuring(begins))?,
                    Request::Stacks => break,
                }
            }
        }
        Some(())
    };
    while !stop.load(Relaxed) {
        match listener.accept() {
            Ok((stream, _)) => drop(converse(stream)),
            Err(_) => thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// Gives the engine's probe, and where it listens.
pub(super) fn connect(
    address: SocketAddr,
    password: &str,
) -> Result<(Connection, Target), Failure> {
    let stream = TcpStream::connect_timeout(&address, LIMIT).map_err(|cause| {
        Failure::environment(format_args!("cannot reach the engine at {address}: {cause}"))
    })?;
    let greet = |mut agent: Connection| {
        let greeting = agent
            .read::<Greeting>()
            .filter(|greeting| greeting.smscbench_run == run_of(password))?;
        let [Some(smpp), Some(ucp), Some(network)] = greeting.ports else { return None };
        agent.write(&password)?;
        let mut target = Target::default();
        [target.smpp, target.ucp, target.network] =
            [smpp, ucp, network].map(|port| Some(SocketAddr::new(address.ip(), port)));
        Some((agent, target))
    };
    connection(stream).and_then(greet).ok_or_else(|| {
        Failure::environment(format_args!("what listens at {address} is no engine of this run"))
    })
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};

    use super::*;

    #[test]
    fn nothing_is_sent_to_a_listener_that_is_no_engine_of_the_run() {
        for greeting in ["220 mail ready\n", "{\"smscbench_run\":\"other\",\"ports\":[1,2,3]}\n"] {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let address = listener.local_addr().unwrap();
            let heard = thread::spawn(move || {
                let mut stream = listener.accept().unwrap().0;
                stream.write_all(greeting.as_bytes()).unwrap();
                stream.read_to_end(&mut Vec::new()).unwrap()
            });
            assert!(
                connect(address, "0123456789")
                    .err()
                    .unwrap()
                    .message
                    .ends_with("no engine of this run")
            );
            assert_eq!(heard.join().unwrap(), 0);
        }
    }
}
