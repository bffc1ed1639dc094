//! The generators' connections to a centre: made at the start, and again after a break.

use std::{
    net::{SocketAddr, TcpStream},
    thread,
    time::{Duration, Instant},
};

use smscbench_engine::Addresses;
use smscbench_loadgen::{Endpoint, Protocol, Redials};
use smscbench_runtime::Handle;

use crate::Error;

const CONNECT_LIMIT: Duration = Duration::from_secs(5);
/// Between two tries.
const PAUSE: Duration = Duration::from_millis(100);

/// Where a centre takes connections. A trial needs those that its workload uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    pub smpp: Option<SocketAddr>,
    pub ucp: Option<SocketAddr>,
    pub network: Option<SocketAddr>,
    /// How long it may take to start listening.
    pub patience: Duration,
}

impl From<Addresses> for Target {
    fn from(centre: Addresses) -> Self {
        Self {
            smpp: Some(centre.smpp),
            ucp: Some(centre.ucp),
            network: Some(centre.network),
            ..Self::default()
        }
    }
}

impl Target {
    fn dial(&self, endpoint: Endpoint, generator: &Handle) -> Result<(), Error> {
        let address = match endpoint.protocol() {
            Some(Protocol::Smpp) => self.smpp,
            Some(Protocol::Ucp) => self.ucp,
            None => self.network,
        };
        let address = address.expect("the target has what the workload uses");
        let connection = TcpStream::connect_timeout(&address, CONNECT_LIMIT);
        connection
            .and_then(|stream| generator.adopt(stream, endpoint.role()))
            .map_err(|cause| Error::Connect { address, cause })
    }

    /// Each endpoint is with the number of its generator.
    pub(crate) fn connect(
        &self,
        endpoints: &[(usize, Endpoint)],
        generators: &[Handle],
    ) -> Result<(), Error> {
        let started = Instant::now();
        for &(generator, endpoint) in endpoints {
            while let Err(error) = self.dial(endpoint, &generators[generator]) {
                if started.elapsed() >= self.patience {
                    return Err(error);
                }
                thread::sleep(PAUSE);
            }
        }
        Ok(())
    }

    /// Connects sessions again as they break, until the generators are stopped.
    pub(crate) fn redial(self, mut redials: Redials, generators: Vec<Handle>) -> Result<(), Error> {
        let work = move || {
            let mut wanted = Vec::new();
            while !generators[0].is_stopping() {
                wanted.extend(&mut redials);
                wanted.retain(|&(generator, endpoint)| {
                    self.dial(endpoint, &generators[generator]).is_err()
                });
                thread::sleep(PAUSE);
            }
        };
        let spawned = thread::Builder::new().name("dialer".into()).spawn(work);
        spawned.map(drop).map_err(|cause| {
            smscbench_runtime::Error::System { action: "start the dialer", cause }.into()
        })
    }
}
