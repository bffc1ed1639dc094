//! The built-in network.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};

use smscbench_loadgen::{Switch, Workload};
use smscbench_runtime::{Clock, Driver, Handle, Placement, Role, Worker};

use crate::failure::Failure;

/// The load generator's switch on a thread of its own. It ends when the centre closes its links.
pub(super) fn start(
    workload: &Workload,
    mut address: SocketAddr,
) -> Result<Worker<Switch>, Failure> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let network = workload.network.as_ref().expect("a profile has a network");
    let handle = Handle::default();
    for _ in 0..workload.links() as usize * network.connections_of_a_link() {
        let connected =
            TcpStream::connect(address).and_then(|stream| handle.adopt(stream, Role(0)));
        connected.map_err(|cause| {
            Failure::environment(format_args!(
                "the built-in network cannot connect to {address}: {cause}"
            ))
        })?;
    }
    Ok(Worker::spawn(
        "handsets".into(),
        Placement::Anywhere,
        Driver::Epoll,
        Clock::start(),
        handle,
        Switch::new(workload, network),
    )?)
}
