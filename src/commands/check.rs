//! `smscbench check`: validates a profile, and says what it would do.

use smscbench_loadgen::{Direction, Flow, Links, Protocol, Rate, Shape, Workload};

use crate::{
    cli::Check,
    failure::{Exit, Failure},
    profile::{Profile, Source},
    terminal::{self, counted, grouped},
};

pub(crate) fn check(arguments: &Check) -> Result<Exit, Failure> {
    let profile = Profile::read(&Source::open(
        &arguments.profile,
        &arguments.common,
        Some(&arguments.load),
    )?)?;
    if arguments.common.json {
        let document = serde_json::json!({ "valid": true, "profile": profile.name, "settings": profile.settings });
        terminal::print(format_args!("{document:#}\n"))?;
    } else {
        terminal::print(describe(&profile))?;
    }
    Ok(Exit::Passed)
}

fn describe(profile: &Profile) -> String {
    let (config, workload) = (&profile.config, &profile.workload);
    let ranges = config.accounts.iter().map(|account| account.ranges.len()).sum();
    let rate = match workload.rate {
        Rate::PerSecond(rate) if rate.fract() == 0.0 => {
            format!("{} messages a second", grouped(rate as u64))
        }
        Rate::PerSecond(rate) => format!("{rate} messages a second"),
        Rate::Max => "the maximum rate".into(),
    };
    let mut lines = vec![
        format!("{} is valid", profile.name),
        format!(
            "Centre       {}, with {} and {}",
            config.address,
            counted(config.accounts.len(), "account"),
            counted(ranges, "range")
        ),
        format!(
            "Subscribers  {}, from {}",
            grouped(workload.subscribers.count),
            workload.subscribers.first
        ),
        format!(
            "Load         {rate} for {:?}, after a warm-up of {:?}",
            workload.duration, workload.warmup
        ),
    ];
    lines.extend(
        workload
            .flows
            .iter()
            .map(|flow| format!("Flow         {}: {}", flow.name, describe_flow(workload, flow))),
    );
    lines.extend(describe_network(workload));
    if workload.flows.is_empty() {
        lines[3] = "Load         none, so the profile is for `serve` only".into();
    }
    lines.join("\n") + "\n"
}

fn describe_flow(workload: &Workload, flow: &Flow) -> String {
    let number = |account: usize| workload.accounts[account].short_number;
    let protocol = if flow.protocol == Protocol::Ucp { "UCP" } else { "SMPP" };
    let direction = match flow.direction {
        Direction::AccountToHandset { account } => {
            format!("{} over {protocol} to handsets", number(account))
        }
        Direction::HandsetToHandset => "handset to handset".into(),
        Direction::HandsetToAccount { account, .. } => {
            format!("handsets to {} over {protocol}", number(account))
        }
    };
    let share = if flow.share > 0.0 {
        format!("{:.1} %", 100.0 * workload.share_of(flow))
    } else {
        "replies".into()
    };
    let alphabets: Vec<_> = flow.alphabets.iter().map(|(alphabet, _)| alphabet.name()).collect();
    let length = match flow.length.constant() {
        Some(length) => counted(length as usize, "character"),
        None => format!("{:.0} characters on average", flow.length.mean()),
    };
    let peak = flow.arrivals.shape.peak();
    let shape = match flow.arrivals.shape {
        _ if workload.rate == Rate::Max => String::new(),
        Shape::Constant => String::new(),
        Shape::Bursts { .. } => format!(", in bursts of {peak} times its rate"),
        _ => format!(", at up to {peak} times its rate"),
    };
    format!("{share}, {direction}, {length} in {}{shape}", alphabets.join(" and "))
}

fn describe_network(workload: &Workload) -> Option<String> {
    let network = workload.network.as_ref()?;
    let links = counted(workload.links() as usize, "link")
        + if network.links == Links::Auto { " by the rate and the latency" } else { "" };
    let outages = (!network.outages.is_empty()).then(|| counted(network.outages.len(), "outage"));
    let radio = network.radio.as_ref().map(|radio| {
        format!(
            "a radio leg that loses {} % of its frames",
            terminal::rate(100.0 * radio.frame_loss)
        )
    });
    Some(format!(
        "Network      {}",
        [Some(links), outages, radio].into_iter().flatten().collect::<Vec<_>>().join(", ")
    ))
}
