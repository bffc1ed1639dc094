//! An agent's engines: a fresh process for each of its slices.

use std::{net::TcpListener, thread};

use super::{Job, Notice, Rules, probe, protocol::Crew, shift::Control};
use crate::{
    failure::Failure,
    rig::{EngineProcess, Launch, Store, choose_driver},
};

pub(super) fn serve(job: &Job, rules: &Rules, control: &Control) -> Result<(), Failure> {
    job.profile()?;
    let placements = job.placements(job.shards)?;
    let (driver, fallback) = choose_driver(job.io, placements[0].len())?;
    let store = rules.store.as_deref().map(|path| Store::open(path, false)).transpose()?;
    let (mut crew, mut engines) = (Crew::new(&placements, driver.to_string()), Vec::new());
    crew.notes.extend(fallback.into_iter().chain(store.as_ref().and_then(Store::note)));
    for (place, shards) in placements.iter().enumerate() {
        let (address, listener) = TcpListener::bind((rules.address, 0))
            .and_then(|listener| {
                listener.set_nonblocking(true).and_then(|()| Ok((listener.local_addr()?, listener)))
            })
            .map_err(|cause| {
                Failure::environment(format_args!("cannot listen on {}: {cause}", rules.address))
            })?;
        let store = rules.store.as_ref().map(|path| path.join(format!("centre-{place}")));
        let launch = Launch {
            source: &job.source,
            shards,
            driver,
            address: rules.address,
            store: store.as_deref(),
            sampled: None,
        };
        engines.push((listener, EngineProcess::start(launch)?));
        crew.probes.push(address);
    }
    control.tell(Notice::Started(crew));
    thread::scope(|scope| {
        for (listener, (mut engine, target)) in engines {
            scope.spawn(move || {
                probe::answer(&listener, &job.password, engine.probe(), target, &control.dismissed);
                engine
                    .stop()
                    .unwrap_or_else(|failure| control.tell(Notice::Failed(failure.message)));
            });
        }
    });
    Ok(())
}
