//! The connection over which a generator samples the engine that it loads.
//!
//! It is also how the generator knows that engine for one of its run. The engine's agent speaks first,
//! and names the ports; so an order can't turn a generator on any address that does not ask for it.

use std::{
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use smscbench_planner::{EngineProbe, EngineSample, Target, Waits};

use crate::failure::Failure;

const LIMIT: Duration = Duration::from_secs(2);
const MAX_LINE: u64 = 4 << 20;

#[derive(Serialize, Deserialize)]
struct Greeting {
    /// The first half of the run's password. The generator answers with all of it.
    smscbench_run: String,
    /// SMPP, UCP and the network.
    ports: [Option<u16>; 3],
}

#[derive(Serialize, Deserialize)]
enum Request {
    Sample,
    Measuring(bool),
}

/// JSON lines.
struct Lines(BufReader<TcpStream>);

impl Lines {
    fn new(stream: TcpStream) -> Option<Self> {
        stream
            .set_nodelay(true)
            .and(stream.set_read_timeout(Some(LIMIT)))
            .and(stream.set_write_timeout(Some(LIMIT)))
            .ok()?;
        Some(Self(BufReader::new(stream)))
    }

    fn write(&mut self, value: &impl Serialize) -> Option<()> {
        self.0.get_mut().write_all((serde_json::to_string(value).ok()? + "\n").as_bytes()).ok()
    }

    fn read<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut line = String::new();
        self.0.by_ref().take(MAX_LINE).read_line(&mut line).ok()?;
        serde_json::from_str(&line).ok()
    }

    /// Whether a line or the end has come before the limit.
    fn has_news(&mut self) -> bool {
        !self.0.fill_buf().is_err_and(|error| {
            matches!(
                error.kind(),
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
            )
        })
    }
}

fn run_of(password: &str) -> String {
    password.chars().take(password.len() / 2).collect()
}

/// Answers one peer at a time, until `stop`. The `listener` must not block.
pub(super) fn answer(
    listener: &TcpListener,
    password: &str,
    (engine, target): (&mut dyn EngineProbe, Target),
    stop: &AtomicBool,
) {
    let ports = [target.smpp, target.ucp, target.network]
        .map(|address| address.map(|address| address.port()));
    let mut converse = |stream| {
        let mut lines = Lines::new(stream)?;
        lines.write(&Greeting { smscbench_run: run_of(password), ports })?;
        lines.read::<String>().filter(|given| given == password)?;
        while !stop.load(Relaxed) {
            match lines.has_news().then(|| lines.read()) {
                Some(Some(Request::Sample)) => lines.write(&engine.sample())?,
                Some(Some(Request::Measuring(begins))) => lines.write(&engine.measuring(begins))?,
                Some(None) => break,
                None => {}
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

/// `None` once the engine has failed to answer.
pub(super) struct Probe(Option<Lines>);

impl Probe {
    pub(super) fn connect(address: SocketAddr, password: &str) -> Result<(Self, Target), Failure> {
        let stream = TcpStream::connect_timeout(&address, LIMIT).map_err(|cause| {
            Failure::environment(format_args!("cannot reach the engine at {address}: {cause}"))
        })?;
        let greet = |mut lines: Lines| {
            let greeting = lines
                .read::<Greeting>()
                .filter(|greeting| greeting.smscbench_run == run_of(password))?;
            let [Some(smpp), Some(ucp), Some(network)] = greeting.ports else { return None };
            lines.write(&password)?;
            let mut target = Target::default();
            [target.smpp, target.ucp, target.network] =
                [smpp, ucp, network].map(|port| Some(SocketAddr::new(address.ip(), port)));
            Some((Self(Some(lines)), target))
        };
        Lines::new(stream).and_then(greet).ok_or_else(|| {
            Failure::environment(format_args!("what listens at {address} is no engine of this run"))
        })
    }

    fn ask<T: DeserializeOwned>(&mut self, request: &Request) -> Option<T> {
        let mut lines = self.0.take()?;
        let answer: Option<T> = lines.write(request).and_then(|()| lines.read())?;
        self.0 = Some(lines);
        answer
    }
}

impl EngineProbe for Probe {
    fn sample(&mut self) -> Option<EngineSample> {
        self.ask(&Request::Sample)
    }

    fn measuring(&mut self, begins: bool) -> Option<Waits> {
        self.ask(&Request::Measuring(begins))
    }
}

#[cfg(test)]
mod tests {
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
                Probe::connect(address, "0123456789")
                    .err()
                    .unwrap()
                    .message
                    .ends_with("no engine of this run")
            );
            assert_eq!(heard.join().unwrap(), 0);
        }
    }
}
