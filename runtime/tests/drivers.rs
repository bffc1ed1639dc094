//! The socket drivers and the rings, under a machine that echoes.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpStream},
    thread,
    time::Duration,
};

use smscbench_runtime::*;

/// Echoes whole lines, and takes a turn off after each one that starts with `!`.
#[derive(Default)]
struct Echo {
    paused: Vec<ConnId>,
    ended: usize,
}

impl Machine for Echo {
    fn opened(&mut self, _: &mut Io, _: ConnId, _: Role, _: Time) {}

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], _: Time) -> usize {
        let mut consumed = 0;
        for line in
            bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"))
        {
            io.out(conn).extend_from_slice(line);
            consumed += line.len();
            if line[0] == b'!' {
                io.pause(conn);
                self.paused.push(conn);
                break;
            }
        }
        consumed
    }

    fn closed(&mut self, _: &mut Io, _: ConnId, _: Time) {
        self.ended += 1;
    }

    fn poll(&mut self, io: &mut Io, _: Time) -> Poll {
        self.paused.drain(..).for_each(|conn| io.resume(conn));
        Poll { worked: false, deadline: Time::NEVER, finished: false }
    }

    fn has_mail(&self) -> bool {
        false
    }
}

fn echoes_everything(driver: Driver) {
    driver.probe(1).unwrap();
    let handle = Handle::default();
    let worker = Worker::spawn(
        "echo".into(),
        Placement::Anywhere,
        driver,
        Clock::start(),
        handle.clone(),
        Echo::default(),
    )
    .unwrap();
    let listener = Listener::bind(([127, 0, 0, 1], 0).into(), Role(0)).unwrap();
    let address = listener.address();
    let _acceptor = Acceptor::start(vec![listener], vec![handle.clone()]).unwrap();

    // The long one outruns the socket buffers and the bound on unwritten output.
    for lines in [3, 1_000_000, 3] {
        let sent: String = (0..lines)
            .map(|line| format!("{}line {line:012}\n", if line % 1000 == 0 { "!" } else { "" }))
            .collect();
        let mut stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut echoed = String::new();
        thread::scope(|scope| {
            let (mut writer, sent) = (stream.try_clone().unwrap(), &sent);
            scope.spawn(move || {
                writer.write_all(sent.as_bytes()).unwrap();
                writer.shutdown(Shutdown::Write).unwrap();
            });
            thread::sleep(Duration::from_millis(100));
            stream.read_to_string(&mut echoed).unwrap();
        });
        assert!(echoed == sent, "{} bytes came back of {}", echoed.len(), sent.len());
    }
    handle.stop();
    assert_eq!(worker.join().unwrap().ended, 3);
    assert!(handle.usage().busy > Duration::ZERO);
}

#[test]
fn epoll_loses_nothing_to_split_input_pauses_a_slow_reader_or_a_half_close() {
    echoes_everything(Driver::Epoll);
}

#[test]
#[ignore = "needs io_uring, which a default container refuses"]
fn uring_loses_nothing_to_split_input_pauses_a_slow_reader_or_a_half_close() {
    echoes_everything(Driver::Uring);
}

#[test]
fn a_port_in_use_is_an_error() {
    let first = Listener::bind(([127, 0, 0, 1], 0).into(), Role(0)).unwrap();
    let error = Listener::bind(first.address(), Role(0)).unwrap_err();
    assert!(error.to_string().contains("Address already in use"), "{error}");
}

#[test]
fn a_full_ring_keeps_its_batch_in_order_until_there_is_room() {
    let [mut sender, mut receiver] =
        Rings::mesh(&[Handle::default(), Handle::default()], 1).try_into().unwrap();
    for (byte, congested) in [(1, false), (2, true), (3, true)] {
        sender.outbox(1).push(byte);
        sender.flush();
        assert_eq!(sender.is_congested(), congested);
    }
    assert_eq!(receiver.receive(0), Some(vec![1]));
    assert!(!receiver.has_mail());
    sender.flush();
    assert!(!sender.is_congested() && receiver.has_mail());
    assert_eq!(receiver.receive(0), Some(vec![2, 3]));
}

#[test]
fn a_thread_polls_only_on_a_core_that_it_has_to_itself() {
    use Placement::{Alone, Shared};
    assert_eq!(Placement::on(&[2, 5, 5]), [Alone(2), Shared(5), Shared(5)]);
    assert_eq!(Placement::spread(3, &[2, 5]), [Shared(2), Alone(5), Shared(2)]);
}
