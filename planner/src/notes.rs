//! What a reader must know before using a result's figures.

use smscbench_loadgen::{Links, Network, Rate};

use crate::{
    Observed,
    result::{RunResult, Transport},
    simulation::ROUND_TRIP_AT_MAX,
};

impl Observed {
    pub(crate) fn notes(&self, result: &RunResult) -> Vec<String> {
        let of_hosts =
            self.merged.as_ref().map_or_else(|| self.disturbances(), |merged| merged.notes.clone());
        [self.of_simulation(), self.of_setup(result), self.of_events(result), of_hosts].concat()
    }

    fn of_simulation(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let Some(simulation) = &self.simulation else { return notes };
        if simulation.costs_ns.is_none() {
            notes.push("simulated with unlimited CPU; --costs RESULT gives each kind of work its measured time".into());
            if self.workload.rate == Rate::Max {
                notes.push(format!("at the maximum with unlimited CPU, each answer is taken to need {ROUND_TRIP_AT_MAX:?}"));
            }
        }
        if self.workload.centre.time_scale > 1.0 {
            notes.push("waits are shortened and the rate is not, so the backlog is far below the real one; --real-time gives that".into());
        }
        notes
    }

    fn of_setup(&self, result: &RunResult) -> Vec<String> {
        let (workload, mut notes) = (&self.workload, Vec::new());
        let (scale, network) = (workload.centre.time_scale, workload.network.as_ref());
        if result.setup.transport == Transport::Memory {
            notes.push("in memory: no sockets, and each shard shares its core with a generator; this is no figure for a network".into());
        }
        if result.generator.bound {
            notes.push("generator-bound: the generator set the pace, so the centre can do at least this much".into());
        }
        if scale != 1.0 && network.is_some() {
            notes.push(format!(
                "retries, validity and absences ran {scale} times as fast as the clock"
            ));
        }
        if !workload.sees_arrivals() {
            notes.push("the network was not played, so fates are known from receipts alone".into());
        }
        if network.is_some_and(|network| network.links == Links::Auto)
            && workload.links() == Network::MAX_LINKS
        {
            notes.push("the switch opened all the links that it can, and the rate and the latency may need more".into());
        }
        notes
    }

    fn of_events(&self, result: &RunResult) -> Vec<String> {
        let (tally, mut notes) = (&self.outcome.tally, Vec::new());
        if tally.receipts_given_up > 0 {
            notes.push(format!(
                "messages whose receipt was not waited for past load.receipt_timeout count as pending: {}",
                tally.receipts_given_up
            ));
        }
        if tally.ids_repeated > 0 {
            notes.push(format!(
                "the centre gave an id to a message while another had it, so receipts were matched by their order: {} times",
                tally.ids_repeated
            ));
        }
        if result.counter("journal_failures") > 0 {
            notes.push(
                "the journal could not be written for a time, so messages were refused".into(),
            );
        }
        if tally.reconnections > 0 {
            notes.push(format!("sessions that broke were bound again: {}", tally.reconnections));
        }
        if result.receipts.requested > 0 && result.receipts.received == 0 {
            notes.push("receipts were asked for, and none came that matched; --set traffic.receipts=0 does not wait for them".into());
        }
        notes
    }
}
