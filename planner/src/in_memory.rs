//! A shard and a generator on one thread, joined by pipes.

use std::thread;

use smscbench_engine::{Service, Shard};
use smscbench_loadgen::{Endpoint, Generator, Protocol};
use smscbench_runtime::{Clock, Handle, InMemory, Machine, Pipe, Role, Time};

/// Gives `generator` a pipe to `centre` for each of its endpoints.
pub fn connect(
    generator: &mut InMemory<Generator>,
    centre: &mut InMemory<impl Machine>,
    now: Time,
) {
    for endpoint in generator.machine().endpoints() {
        let (near, far) = Pipe::pair();
        let (role, service) = service_of(endpoint);
        centre.open(far, service.into(), now);
        generator.open(near, role, now);
    }
}

/// With its role at the generator.
pub(crate) fn service_of(endpoint: Endpoint) -> (Role, Service) {
    let service = match endpoint.protocol() {
        Some(Protocol::Smpp) => Service::Smpp,
        Some(Protocol::Ucp) => Service::Ucp,
        None => Service::Network,
    };
    (endpoint.role(), service)
}

/// Takes turns until the generator has finished or is stopped. Each side's time goes to its own handle.
pub(crate) fn run(
    shard: (Shard, Handle),
    generator: (Generator, Handle),
    clock: Clock,
) -> Generator {
    let handle = generator.1.clone();
    let mut shard = InMemory::new(shard.0, shard.1);
    let mut generator = InMemory::new(generator.0, generator.1);
    let now = || clock.now();
    connect(&mut generator, &mut shard, now());
    loop {
        let load = generator.turn(&now);
        let centre = shard.turn(&now);
        if load.finished || handle.is_stopping() {
            return generator.into_machine();
        }
        if !load.worked && !centre.worked {
            thread::yield_now();
        }
    }
}
