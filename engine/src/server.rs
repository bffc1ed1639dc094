//! A centre on sockets: its listeners, and a pinned thread for each shard.

use std::{
    net::SocketAddr,
    thread,
    time::{Duration, Instant},
};

use smscbench_runtime::{Acceptor, Clock, Driver, Error, Handle, Listener, Placement, Worker};

use crate::{Centre, Service, Shard, Writers};

/// The longest that a stop waits for connections to end.
const FAREWELL: Duration = Duration::from_secs(4);

/// Where a centre listens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    pub smpp: SocketAddr,
    pub ucp: SocketAddr,
    pub network: SocketAddr,
}

impl Addresses {
    pub fn new(smpp: SocketAddr, ucp: SocketAddr, network: SocketAddr) -> Self {
        Self { smpp, ucp, network }
    }
}

/// Runs until it is stopped or dropped.
pub struct Server {
    centre: Centre,
    addresses: Addresses,
    acceptor: Option<Acceptor>,
    workers: Vec<Worker<Shard>>,
    writers: Writers,
}

impl Server {
    /// Returns once the centre takes connections. `shards` pairs each shard of `centre`, in order,
    /// with its place.
    pub fn start(
        centre: Centre,
        shards: Vec<(Shard, Placement)>,
        writers: Writers,
        listen: Addresses,
        driver: Driver,
        clock: Clock,
    ) -> Result<Self, Error> {
        let smpp = Listener::bind(listen.smpp, Service::Smpp.into())?;
        let ucp = Listener::bind(listen.ucp, Service::Ucp.into())?;
        let network = Listener::bind(listen.network, Service::Network.into())?;
        let addresses = Addresses::new(smpp.address(), ucp.address(), network.address());
        let handles = centre.handles().to_vec();
        let mut server = Self {
            centre,
            addresses,
            acceptor: None,
            workers: Vec::new(),
            writers: Writers::default(),
        };
        for (index, (shard, placement)) in shards.into_iter().enumerate() {
            server.workers.push(Worker::spawn(
                format!("shard-{index}"),
                placement,
                driver,
                clock,
                handles[index].clone(),
                shard,
            )?);
        }
        server.acceptor = Some(Acceptor::start(vec![smpp, ucp, network], handles)?);
        // Last, as stopping waits for the writers, which wait for every shard to be dropped.
        server.writers = writers;
        Ok(server)
    }

    /// With the ports that the kernel chose.
    pub fn addresses(&self) -> Addresses {
        self.addresses
    }

    pub fn centre(&self) -> &Centre {
        &self.centre
    }

    /// Whether a shard or a writer has ended by itself. [`Self::stop`] then says why.
    pub fn has_failed(&self) -> bool {
        self.workers.iter().any(Worker::is_finished) || self.writers.has_ended()
    }

    /// Closes the ports, and waits a few seconds at most for [`Centre::wind_up`].
    pub fn wind_up(&mut self) {
        self.acceptor = None;
        self.centre.wind_up();
        let (started, is_open) = (Instant::now(), || {
            self.centre.report().iter().any(|shard| shard.counters.connections > 0)
        });
        while is_open() && started.elapsed() < FAREWELL && !self.has_failed() {
            thread::sleep(Duration::from_millis(5));
        }
    }

    /// Drops every connection, and syncs the journal. Without one, what waits is lost.
    pub fn stop(mut self) -> Result<(), Error> {
        self.shut_down()
    }

    fn shut_down(&mut self) -> Result<(), Error> {
        self.acceptor = None;
        self.centre.handles().iter().for_each(Handle::stop);
        let stopped =
            self.workers.drain(..).map(|worker| worker.join().map(drop)).fold(Ok(()), Result::and);
        stopped.and(std::mem::take(&mut self.writers).finish())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.shut_down();
    }
}
