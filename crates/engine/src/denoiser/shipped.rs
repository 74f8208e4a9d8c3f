//! The weights that are built in.

use std::sync::{Arc, LazyLock};

use crate::network::design::Architecture;
use crate::network::weights::Network;

static FAST: LazyLock<Arc<Network>> = LazyLock::new(|| unpack(include_bytes!("../../weights/fast.safetensors")));
static BEST: LazyLock<Arc<Network>> = LazyLock::new(|| unpack(include_bytes!("../../weights/best.safetensors")));
static LIVE: LazyLock<Arc<Network>> = LazyLock::new(|| unpack(include_bytes!("../../weights/live.safetensors")));

fn unpack(bytes: &[u8]) -> Arc<Network> {
    Arc::new(Network::from_bytes(bytes).expect("the tests open the shipped weights"))
}

/// A network is unpacked on first use, and all engines share it.
pub fn network(architecture: Architecture) -> Arc<Network> {
    match architecture {
        Architecture::Fast => FAST.clone(),
        Architecture::Best => BEST.clone(),
        Architecture::Live => LIVE.clone(),
    }
}
