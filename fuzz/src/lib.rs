//! What the fuzz targets share: a centre with peers, and files.

mod files;
mod links;
mod rig;

pub use files::{import, replay, with_file};
pub use links::converse;
pub use rig::{Rig, config, steps};
