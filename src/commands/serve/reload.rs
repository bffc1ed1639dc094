//! SIGHUP: the profile's accounts, read again.

use smscbench_engine::Centre;

use crate::{
    cli::Serve,
    failure::Failure,
    profile::{Profile, Source, keeps_builtin_password},
    terminal::counted,
};

pub(super) fn reload(arguments: &Serve, running: &Profile, centre: &mut Centre) {
    if let Err(failure) = try_reload(arguments, running, centre) {
        tracing::error!("the accounts stay as they were: {}", failure.message);
    }
}

fn try_reload(arguments: &Serve, running: &Profile, centre: &mut Centre) -> Result<(), Failure> {
    let profile = Profile::read(&Source::open(&arguments.profile, &arguments.common, None)?)?;
    let is_public = [running.listen.smpp, running.listen.ucp, running.listen.network]
        .iter()
        .any(|address| !address.ip().is_loopback());
    if is_public && keeps_builtin_password(&profile.config) {
        return Err(Failure::input(format_args!(
            "{}: the centre listens beyond loopback, so it may have no built-in password",
            profile.name
        )));
    }
    let count = counted(profile.config.accounts.len(), "account");
    centre.reload(profile.config.accounts).map_err(Failure::input)?;
    tracing::info!("reloaded {count} from {}", profile.name);
    for table in ["centre", "listen", "network", "subscribers"]
        .into_iter()
        .filter(|table| profile.settings.get(table) != running.settings.get(table))
    {
        tracing::warn!("the changes to [{table}] take a restart");
    }
    Ok(())
}
