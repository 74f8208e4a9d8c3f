//! Builds the plugins, through nice-plug's bundler.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::files;

pub const CLAP: &str = "Kalmer.clap";
pub const VST3: &str = "Kalmer.vst3";
/// Only on Linux.
pub const LADSPA: &str = "kalmer.so";

pub fn target_folder() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or("target".into(), PathBuf::from)
}

pub fn bundled(name: &str) -> PathBuf {
    target_folder().join("bundled").join(name)
}

fn is_linux_library(path: &Path) -> bool {
    let mut magic = [0; 4];
    let is_read = File::open(path)
        .and_then(|mut file| file.read_exact(&mut magic))
        .is_ok();
    is_read && &magic == b"\x7fELF"
}

/// Leaves the current folder at the workspace's root.
pub fn run(arguments: &[&str]) -> Result<()> {
    let with_feature = arguments
        .iter()
        .chain(&["--features", "plugin"])
        .map(ToString::to_string);
    nice_plug_xtask::main_with_args("cargo xtask", with_feature)?;
    // The bundler takes the command for a standalone plugin, which it is not.
    for stray in ["Kalmer", "Kalmer.exe", "Kalmer.app"] {
        files::remove_if_present(&bundled(stray))?;
    }
    // One library holds every format, and on Linux a CLAP bundle is that library.
    if is_linux_library(&bundled(CLAP)) {
        files::remove_if_present(&bundled(LADSPA))?;
        std::fs::copy(bundled(CLAP), bundled(LADSPA))?;
    }
    Ok(())
}
