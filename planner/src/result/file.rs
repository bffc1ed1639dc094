//! A result as a file.

use std::{
    fs, io,
    io::Read,
    path::{Path, PathBuf},
};

use serde_json::Value;
use smscbench_runtime::Error;

use super::{RunResult, SCHEMA_VERSION};

/// Its name in a run's folder.
pub const FILE: &str = "result.json";
const MAX_BYTES: u64 = 64 << 20;

/// Why a file is no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unreadable {
    #[error("{path}: {1}", path = .0.display())]
    Read(PathBuf, io::Error),
    /// It ends in the middle of its JSON.
    #[error("{path}: the result is cut off", path = .0.display())]
    Truncated(PathBuf),
    /// With what gave it away.
    #[error("{path}: this is not a result of smscbench: {1}", path = .0.display())]
    Foreign(PathBuf, String),
    #[error("{path}: this is a result of version {1}, and this smscbench reads version {SCHEMA_VERSION}", path = .0.display())]
    Newer(PathBuf, u64),
}

/// The JSON Schema of a result.
pub fn schema() -> String {
    let mut schema = schemars::schema_for!(RunResult);
    schema.insert("title".into(), "A result of smscbench".into());
    format!("{:#}\n", schema.as_value())
}

impl RunResult {
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a result has only string keys") + "\n"
    }

    /// Writes [`FILE`] in `folder`, whole or not at all.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let (partial, path) = (folder.join(format!("{FILE}.partial")), folder.join(FILE));
        fs::write(&partial, self.to_json())
            .and_then(|()| fs::rename(&partial, &path))
            .map_err(|cause| Error::Write { path, cause })
    }

    /// `path` is the file, or its folder.
    pub fn load(path: &Path) -> Result<Self, Unreadable> {
        let (path, mut bytes) =
            (if path.is_dir() { path.join(FILE) } else { path.into() }, Vec::new());
        if let Err(cause) =
            fs::File::open(&path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        {
            return Err(Unreadable::Read(path, cause));
        }
        let document: Value = match serde_json::from_slice(
            bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes),
        ) {
            Ok(document) => document,
            Err(_) if bytes.len() as u64 == MAX_BYTES => {
                return Err(Unreadable::Foreign(path, "it is larger than 64 MiB".into()));
            }
            Err(error) if error.is_eof() => return Err(Unreadable::Truncated(path)),
            Err(error) => {
                return Err(Unreadable::Foreign(path, format!("it is not JSON ({error})")));
            }
        };
        match document.get("schema_version").and_then(Value::as_u64) {
            None | Some(0) => Err(Unreadable::Foreign(path, "it has no schema_version".into())),
            Some(version) if version > SCHEMA_VERSION.into() => {
                Err(Unreadable::Newer(path, version))
            }
            Some(_) => serde_json::from_value(document)
                .map_err(|error| Unreadable::Foreign(path, error.to_string())),
        }
    }
}
