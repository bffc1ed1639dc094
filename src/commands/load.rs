//! `smscbench load`: the generator alone.

use std::{env, time::Duration};

use smscbench_engine::MAX_SHARDS;
use smscbench_loadgen::{Direction, Generator, Protocol, Sink, Workload};
use smscbench_planner::{Target, Trial};
use smscbench_runtime::{Driver, Listener, Placement, allowed_cores};

use super::{
    choose_driver, replay,
    target::{Url, resolve, without_password},
    trial::Recorder,
};
use crate::{
    cli::{IoChoice, Load},
    failure::{Exit, Failure},
    profile::{Profile, Source},
    terminal,
};

const PASSWORD_VARIABLE: &str = "SMSCBENCH_PASSWORD";
/// What one generator thread offers with time to spare.
const RATE_OF_A_THREAD: f64 = 500_000.0;
/// How long a gateway may take to listen, as it may wait for the sink first.
const GATEWAY_PATIENCE: Duration = Duration::from_secs(15);

pub(crate) fn load(arguments: &Load) -> Result<Exit, Failure> {
    let url = arguments.target.as_deref().map(Url::parse).transpose()?;
    let source =
        Source::open(&arguments.profile, &arguments.trial.common, Some(&arguments.trial.load))?;
    let mut profile = Profile::read(&source)?;
    let workload = &mut profile.workload;
    workload.network.take_if(|_| arguments.network.is_none());
    workload.sink = arguments
        .sink
        .as_ref()
        .map(|_| if url.is_some() { Sink::Upstream } else { Sink::BothSides });
    let replaying = replay::apply(&arguments.trial.replay, &source, workload)?;
    if workload.sink == Some(Sink::BothSides) {
        workload.flows.iter_mut().for_each(|flow| flow.direction = Direction::HandsetToHandset);
    }
    profile.require_traffic()?;
    require_sides(&profile)?;
    let target = url
        .map(|url| aim_at(&url, arguments, &mut profile.workload))
        .transpose()?
        .unwrap_or_default();

    let driver = if arguments.io == IoChoice::Uring {
        choose_driver(arguments.io, 1)?.0
    } else {
        Driver::Epoll
    };
    let real_numbers = replaying.reaches_people;
    let mut recorder = Recorder::new(&profile, &arguments.trial, replaying)?;
    recorder.setup.target = arguments.target.as_deref().map(without_password);
    // Which cores the centre uses is not known here, so the scheduler or `taskset` decides.
    let threads = vec![
        Placement::Anywhere;
        arguments.trial.generators.map_or_else(|| threads(&profile.workload), Ok)?
    ];
    recorder.describe_generator(driver.to_string(), &threads);
    if real_numbers || !profile.workload.subscribers.first.to_string().starts_with("999") {
        recorder.notes.push(
            "some numbers do not start with 999, so a live centre may deliver to real people"
                .into(),
        );
    }
    let sink = arguments.sink.as_deref().map(listen).transpose()?;
    recorder.setup.sink = sink.as_ref().map(|sink| sink.address().to_string());
    recorder.record(
        Trial::over_sockets(profile.workload.clone(), target, sink, &threads, driver)?,
        None,
    )
}

/// Leaving flows out unasked would measure another workload than the profile's.
fn require_sides(profile: &Profile) -> Result<(), Failure> {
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

fn aim_at(url: &Url, arguments: &Load, workload: &mut Workload) -> Result<Target, Failure> {
    log_in_as(url, workload)?;
    workload.flows.iter_mut().for_each(|flow| flow.protocol = url.protocol);
    let mut target = Target::default();
    target.network =
        arguments.network.as_deref().map(|host| resolve("--network", host)).transpose()?;
    *if url.protocol == Protocol::Ucp { &mut target.ucp } else { &mut target.smpp } =
        Some(resolve("--target", &url.host)?);
    target.patience = workload.sink.map_or(Duration::ZERO, |_| GATEWAY_PATIENCE);
    Ok(target)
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

fn listen(address: &str) -> Result<Listener, Failure> {
    let address = ["smpp://", "ucp://"]
        .iter()
        .find_map(|scheme| address.strip_prefix(scheme))
        .unwrap_or(address);
    let listener = Listener::bind(resolve("--sink", address)?, Generator::GATEWAY)
        .map_err(|error| Failure::environment(format_args!("--sink: {error}")))?;
    terminal::say(format_args!("waiting for the gateway to bind at {}", listener.address()));
    Ok(listener)
}
