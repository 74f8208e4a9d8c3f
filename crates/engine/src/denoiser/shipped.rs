//! The weights that are built in.

use std::sync::{Arc, LazyLock};

use crate::controls::Mode;
use crate::network::weights::Network;

static FULL: LazyLock<Arc<Network>> = LazyLock::new(|| unpack(include_bytes!("../../weights/full.weights")));
static LIVE: LazyLock<Arc<Network>> = LazyLock::new(|| unpack(include_bytes!("../../weights/live.weights")));

fn unpack(bytes: &[u8]) -> Arc<Network> {
    Arc::new(Network::from_bytes(bytes).expect("the tests open the shipped weights"))
}

/// The network of a mode. It is unpacked on first use, and all engines share it.
pub fn network(mode: Mode) -> Arc<Network> {
    match mode {
        Mode::Full => FULL.clone(),
        Mode::Live => LIVE.clone(),
    }
}
