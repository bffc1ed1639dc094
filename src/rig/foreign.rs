//! A centre that is already running, under the load generator.

use std::{env, net::SocketAddr, path::Path, time::Duration};

use smscbench_engine::MAX_SHARDS;
use smscbench_loadgen::{Direction, Generator, Protocol, Sink, Workload};
use smscbench_planner::{Target, Trial, result::Setup};
use smscbench_runtime::{Driver, Listener, Placement, Tap, allowed_cores, is_confined_to};

use super::{
    Centre, Observe, Rig, Seen, choose_driver,
    reading::Reading,
    url::{Url, resolve, url_without_password},
};
use crate::{
    cli::{IoChoice, TargetFlags, TrialFlags},
    failure::Failure,
    profile::Profile,
    terminal,
};

const PASSWORD_VARIABLE: &str = "SMSCBENCH_PASSWORD";
/// What one generator thread offers with time to spare.
const RATE_OF_A_THREAD: f64 = 500_000.0;
/// How long a gateway may take to listen, as it may wait for the sink first.
const GATEWAY_PATIENCE: Duration = Duration::from_secs(15);

pub(super) struct Foreign {
    target: Target,
    sink: Option<SocketAddr>,
    threads: Vec<Placement>,
    driver: Driver,
}

impl Rig {
    pub(crate) fn foreign(
        path: &Path,
        flags: &TrialFlags,
        sides: &TargetFlags,
        io: IoChoice,
    ) -> Result<Self, Failure> {
        let (Reading { profile, replaying, .. }, target) = read(path, flags, sides)?;
        let sink = sides.sink.as_deref().map(|address| {
            resolve(
                "--sink",
                ["smpp://", "ucp://"]
                    .iter()
                    .find_map(|scheme| address.strip_prefix(scheme))
                    .unwrap_or(address),
            )
        });

        let driver = if io == IoChoice::Uring { choose_driver(io, 1)?.0 } else { Driver::Epoll };
        let (count, cores) =
            (flags.generators.map_or_else(|| threads(&profile.workload), Ok)?, allowed_cores()?);
        // Which cores the centre uses is not known here, unless `taskset` has set one aside for each thread.
        let threads = if cores.len() == count && is_confined_to(&cores) {
            Placement::on(&cores)
        } else {
            vec![Placement::Anywhere; count]
        };
        let foreign = Foreign { target, sink: sink.transpose()?, threads: threads.clone(), driver };
        let mut rig = Self::new(profile, replaying, Centre::Foreign(foreign));
        rig.setup.target = sides.target.as_deref().map(url_without_password);
        rig.describe_generator(driver.to_string(), &threads);
        Ok(rig)
    }
}

/// The profile for the `sides` that the generator plays, with the target's login and protocol.
pub(super) fn read(
    path: &Path,
    flags: &TrialFlags,
    sides: &TargetFlags,
) -> Result<(Reading, Target), Failure> {
    let url = sides.target.as_deref().map(Url::parse).transpose()?;
    let mut reading = Reading::new(path, flags, |workload| {
        workload.network.take_if(|_| sides.network.is_none());
        workload.sink = sides
            .sink
            .as_ref()
            .map(|_| if url.is_some() { Sink::Upstream } else { Sink::BothSides });
    })?;
    let Reading { profile, replaying, .. } = &mut reading;
    if profile.workload.sink == Some(Sink::BothSides) {
        profile
            .workload
            .flows
            .iter_mut()
            .for_each(|flow| flow.direction = Direction::HandsetToHandset);
    }
    require_sides(profile)?;
    if replaying.reaches_people
        || !profile.workload.subscribers.first.to_string().starts_with("999")
    {
        replaying.notes.push(
            "some numbers do not start with 999, so a live centre may deliver to real people"
                .into(),
        );
    }
    let target = url.map(|url| aim_at(&url, sides, &mut profile.workload)).transpose()?;
    Ok((reading, target.unwrap_or_default()))
}

impl Foreign {
    pub(super) fn run(
        &self,
        workload: Workload,
        setup: &mut Setup,
        tap: Option<&Tap>,
        observe: impl Observe,
    ) -> Result<Seen, Failure> {
        let sink = self.sink.map(listen).transpose()?;
        setup.sink = sink.as_ref().map(|sink| sink.address().to_string());
        let observed = observe(
            Trial::over_sockets(workload, self.target, sink, &self.threads, self.driver, tap)?,
            None,
        )?;
        Ok(Seen { observed, stacks: None, ending: Ok(()) })
    }
}

/// Leaving flows out unasked would measure another workload than the profile's.
pub(crate) fn require_sides(profile: &Profile) -> Result<(), Failure> {
    let workload = &profile.workload;
    let Some(flow) = workload.flows.iter().find(|flow| !workload.plays(flow.direction)) else {
        return Ok(());
    };
    let remedy = match flow.name.strip_suffix("-replies").filter(|_| flow.share == 0.0) {
        Some(name) => format!("switch the replies off with --set traffic.{name}.replies=0"),
        None => format!("switch the flow off with --set traffic.{}.share=0", flow.name),
    };
    let sides = if flow.direction == Direction::HandsetToHandset {
        "--network HOST:PORT"
    } else {
        "--network HOST:PORT or --sink HOST:PORT"
    };
    let cause = format_args!(
        "{}: flow `{}` starts at a handset, which needs the centre's network side",
        profile.name, flow.name
    );
    Err(Failure::input(cause).help(format_args!("give {sides}, or {remedy}")))
}

fn aim_at(url: &Url, sides: &TargetFlags, workload: &mut Workload) -> Result<Target, Failure> {
    log_in_as(url, workload)?;
    speak(workload, url.protocol);
    let mut target = Target::default();
    target.network = sides.network.as_deref().map(|host| resolve("--network", host)).transpose()?;
    *if url.protocol == Protocol::Ucp { &mut target.ucp } else { &mut target.smpp } =
        Some(resolve("--target", &url.host)?);
    target.patience = workload.sink.map_or(Duration::ZERO, |_| GATEWAY_PATIENCE);
    Ok(target)
}

/// A target has one address, and so one protocol for every flow.
pub(crate) fn speak(workload: &mut Workload, protocol: Protocol) {
    workload.flows.iter_mut().for_each(|flow| flow.protocol = protocol);
}

/// The URL's login stands for the first account that the traffic uses, unless it names another.
fn log_in_as(url: &Url, workload: &mut Workload) -> Result<(), Failure> {
    let used: Vec<_> = workload.flows.iter().filter_map(|flow| flow.direction.account()).collect();
    let named = used
        .iter()
        .find(|&&account| Some(&workload.accounts[account].system_id) == url.user.as_ref());
    let Some(&account) = named.or(used.first()) else {
        return Ok(());
    };
    if named.is_none() && url.user.is_some() && used.iter().any(|&other| other != account) {
        return Err(Failure::input(
            "--target: the traffic uses several accounts, and the URL's user is none of them",
        )
        .help("leave the user out, and each account binds with the profile's password"));
    }
    let account = &mut workload.accounts[account];
    account.system_id = url.user.clone().unwrap_or_else(|| account.system_id.clone());
    account.password = url
        .password
        .clone()
        .map_or_else(password_from_environment, |password| Ok(Some(password)))?
        .unwrap_or_else(|| account.password.clone());
    Ok(())
}

fn password_from_environment() -> Result<Option<String>, Failure> {
    let Some(password) = env::var_os(PASSWORD_VARIABLE).filter(|password| !password.is_empty())
    else {
        return Ok(None);
    };
    let password =
        password.into_string().ok().filter(|password| password.len() <= Url::LONGEST_LOGIN);
    password.map(Some).ok_or_else(|| {
        Failure::input(format_args!(
            "{PASSWORD_VARIABLE} must be text of at most {} bytes",
            Url::LONGEST_LOGIN
        ))
    })
}

/// As many as the rate needs, on up to half the cores: the centre may be on the others.
fn threads(workload: &Workload) -> Result<usize, Failure> {
    let needed =
        workload.peak_rate().map_or(MAX_SHARDS, |rate| (rate / RATE_OF_A_THREAD).ceil() as usize);
    let sessions = workload
        .flows
        .iter()
        .filter_map(|flow| flow.direction.account())
        .map(|account| workload.accounts[account].sessions as usize);
    Ok(needed.min(allowed_cores()?.len() / 2).min(sessions.max().unwrap_or(1)).clamp(1, MAX_SHARDS))
}

fn listen(address: SocketAddr) -> Result<Listener, Failure> {
    let listener = Listener::bind(address, Generator::GATEWAY)
        .map_err(|error| Failure::environment(format_args!("--sink: {error}")))?;
    terminal::say(format_args!("waiting for the gateway to bind at {}", listener.address()));
    Ok(listener)
}
