//! `smscbench profiles`: lists the built-in profiles, or prints one.

use serde_json::{Value, json};

use crate::{
    cli::Profiles,
    failure::{Exit, Failure},
    profile::{BUILTINS, Builtin},
    terminal,
};

pub(crate) fn profiles(arguments: &Profiles) -> Result<Exit, Failure> {
    let find = |name: &str| {
        Builtin::named(name).ok_or_else(|| {
            Failure::input(format_args!("there is no built-in profile `{name}`"))
                .help(Builtin::help(name))
        })
    };
    let document = |builtin: &Builtin| json!({ "name": builtin.name, "description": builtin.description(), "text": builtin.text });
    terminal::print(match (arguments.name.as_deref().map(find).transpose()?, arguments.json) {
        (Some(builtin), false) => builtin.text.to_owned(),
        (Some(builtin), true) => format!("{:#}\n", document(builtin)),
        (None, false) => BUILTINS
            .iter()
            .map(|builtin| format!("{:15}{}\n", builtin.name, builtin.description()))
            .collect(),
        (None, true) => format!(
            "{:#}\n",
            json!({ "profiles": BUILTINS.iter().map(document).collect::<Value>() })
        ),
    })?;
    Ok(Exit::Passed)
}
