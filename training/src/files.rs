//! Reads and writes a run's files, with errors that name them.

use std::path::Path;

use anyhow::{Context, Result};
use kalmer::internals::weights::Network;

pub fn read_network(path: &Path) -> Result<Network> {
    let failure = || format!("cannot read {}", path.display());
    let bytes = std::fs::read(path).with_context(failure)?;
    Network::from_bytes(&bytes).with_context(failure)
}

pub fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    kalmer::internals::replace_file(path, bytes).with_context(|| format!("cannot write {}", path.display()))
}
