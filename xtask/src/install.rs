//! Copies the plugins to where hosts look for the user's own.

use std::env;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::bundle::{self, CLAP, LADSPA, VST3};
use crate::files;

/// Each plugin with its folder.
fn places() -> Result<Vec<(&'static str, PathBuf)>> {
    let home = env::home_dir().context("there is no home folder")?;
    let base = match env::consts::OS {
        "windows" => {
            PathBuf::from(env::var_os("LOCALAPPDATA").context("LOCALAPPDATA is not set")?).join("Programs/Common")
        }
        "macos" => home.join("Library/Audio/Plug-Ins"),
        _ => {
            return Ok(vec![
                (CLAP, home.join(".clap")),
                (VST3, home.join(".vst3")),
                (LADSPA, home.join(".ladspa")),
            ]);
        }
    };
    Ok(vec![(CLAP, base.join("CLAP")), (VST3, base.join("VST3"))])
}

pub fn run() -> Result<()> {
    bundle::run(&["bundle", "kalmer", "--release"])?;
    for (name, folder) in places()? {
        files::copy_into(&bundle::bundled(name), &folder)?;
        println!("Installed {}", folder.join(name).display());
    }
    Ok(())
}
