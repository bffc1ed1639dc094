//! A profile's text, wherever it came from and however it was saved.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};

use super::builtin::Builtin;
use crate::{
    cli::{CommonFlags, LoadFlags},
    failure::Failure,
};

/// Room for a million ranges.
const MAX_BYTES: u64 = 64 << 20;

/// A change to a profile from the command line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Change {
    /// As the user typed it, for an error message.
    pub(super) flag: String,
    pub(super) key: String,
    pub(super) value: String,
}

/// All that decides a profile, so that another process can come to the same one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(super) text: String,
    pub(super) changes: Vec<Change>,
}

impl Source {
    /// A file comes before a built-in profile of the same name, but a folder does not.
    pub(crate) fn open(
        path: &Path,
        common: &CommonFlags,
        load: Option<&LoadFlags>,
    ) -> Result<Self, Failure> {
        let name = path.display().to_string();
        let text = match Builtin::named(&name).filter(|_| !path.is_file()) {
            Some(builtin) => builtin.text.to_owned(),
            None => decode_text(&read(path, &name)?),
        };
        let mut changes =
            common.set.iter().map(|setting| change(setting)).collect::<Result<Vec<_>, _>>()?;
        for (key, value) in
            load.into_iter().flat_map(|load| [("rate", &load.rate), ("duration", &load.duration)])
        {
            changes.extend(value.clone().map(|value| Change {
                flag: format!("--{key} {value}"),
                key: format!("load.{key}"),
                value,
            }));
        }
        Ok(Self { name, text, changes })
    }

    /// Whether a flag has set this key.
    pub(crate) fn sets(&self, key: &str) -> bool {
        self.changes.iter().any(|change| change.key == key)
    }
}

fn change(setting: &str) -> Result<Change, Failure> {
    let Some((key, value)) = setting.split_once('=') else {
        let shown =
            setting.find("password").map_or(setting, |at| &setting[..at + "password".len()]);
        return Err(Failure::input(format_args!("--set {shown}: there is no value"))
            .help("write --set KEY=VALUE, as in --set load.seed=2"));
    };
    Ok(Change {
        flag: format!("--set {}", setting_without_password(setting)),
        key: key.trim().to_owned(),
        value: value.trim().to_owned(),
    })
}

/// `KEY=VALUE`, with the value blanked if a password may be in it.
pub(crate) fn setting_without_password(setting: &str) -> String {
    match setting.find("password").and_then(|at| Some(at + setting[at..].find('=')?)) {
        Some(equals) => format!("{}=***", &setting[..equals]),
        None => setting.to_owned(),
    }
}

fn read(path: &Path, name: &str) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(size) if size as u64 > MAX_BYTES => Err(Failure::input(format_args!(
            "{name}: a profile may be {} MiB at most",
            MAX_BYTES >> 20
        ))),
        Ok(_) => Ok(bytes),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            Err(Failure::input(format_args!("{name}: no such file or built-in profile"))
                .help(Builtin::help(name)))
        }
        Err(cause) => Err(Failure::input(format_args!("{name}: {cause}"))),
    }
}

/// Follows a byte-order mark, and knows UTF-16 without one by its zeros. A byte of some legacy code
/// page becomes U+FFFD, which is harmless in a comment and refused in a value.
pub(crate) fn decode_text(bytes: &[u8]) -> String {
    let guess = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (text, ..) = guess.decode(bytes);
    text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n")
}
