//! A trace of what a workload's models would offer.

use std::{path::Path, time::Duration};

use super::{Error, Kind, error::Flaw, format::Record, writer::Writer};
use crate::{
    Rate, Workload,
    traffic::{Content, Division, Model},
};

const PROGRESS_STEP: u64 = 1 << 16;

/// Writes the measured time of `workload`, without warm-up and without replies, which depend on the
/// centre. `progress` is told the share that is done, and stops the work by giving `false`.
pub fn generate(
    workload: &Workload,
    path: &Path,
    mut progress: impl FnMut(f64) -> bool,
) -> Result<(), Error> {
    if workload.rate == Rate::Max {
        return Err(Flaw::new("a trace needs a rate, and the profile's is \"max\"")
            .help("give one, as in --rate 10000")
            .in_file(path));
    }
    let workload = Workload { warmup: Duration::ZERO, ..workload.clone() };
    let mut models = Model::all(&workload, &Division::new(&workload, 1), 0);
    let (mut writer, end) =
        (Writer::create(path, true, false)?, workload.duration.as_nanos() as u64);
    let (mut first, mut count) = (None, 0);
    while let Some(model) =
        models.iter_mut().min_by_key(|model| model.due()).filter(|model| model.due() < end)
    {
        let due = model.due();
        let draft = model.take().expect("a generator that is alone sends everything");
        let direction = workload.flows[draft.flow as usize].direction;
        let (header, continues) = match draft.content {
            Content::Part(numbers) => (&Content::header(numbers)[..], numbers[2] > 1),
            _ => (&[][..], false),
        };
        let record = Record {
            at: due - *first.get_or_insert(due),
            originator: draft.originator.to_bytes(),
            recipient: draft.recipient.bits(),
            application: direction
                .account()
                .map_or(0, |account| workload.accounts[account].short_number.bits()),
            kind: Kind::of(direction),
            alphabet: draft.alphabet as u8,
            header: header.len() as u8,
            length: draft.length,
            continues,
            receipt: Some(draft.wants_receipt),
            validity: Some(draft.validity),
        };
        writer.push(&record, header, &[])?;
        count += 1;
        if count % PROGRESS_STEP == 0 && !progress(due as f64 / end as f64) {
            return Err(Error::Interrupted);
        }
    }
    if count == 0 {
        return Err(Flaw::new("no message comes due in the profile's duration")
            .help("raise --rate or --duration")
            .in_file(path));
    }
    writer.finish()
}
