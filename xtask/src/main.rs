//! `cargo xtask bundle | install | dist`.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

const USAGE: &str = "usage:
  cargo xtask bundle kalmer --release   build Kalmer.clap and Kalmer.vst3 in target/bundled
  cargo xtask install                   build them, and copy them to your plugin folders
  cargo xtask dist                      build a release archive in target/dist";
const BUNDLES: [&str; 2] = ["Kalmer.clap", "Kalmer.vst3"];

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match arguments.first().map(String::as_str) {
        Some("bundle" | "bundle-universal") => bundle(arguments),
        Some("install") => install(),
        Some("dist") => dist(),
        _ => bail!(USAGE),
    }
}

/// Leaves the current folder at the workspace's root.
fn bundle(arguments: Vec<String>) -> Result<()> {
    nice_plug_xtask::main_with_args(
        "cargo xtask",
        arguments.into_iter().chain(["--features".into(), "plugin".into()]),
    )?;
    // The bundler takes the command for a standalone plugin, which it is not.
    for stray in ["Kalmer", "Kalmer.exe", "Kalmer.app"].map(|name| target().join("bundled").join(name)) {
        if stray.exists() {
            fs::remove_file(&stray).or_else(|_| fs::remove_dir_all(&stray))?;
        }
    }
    Ok(())
}

fn target() -> PathBuf {
    env::var_os("CARGO_TARGET_DIR").map_or("target".into(), PathBuf::from)
}

/// Builds the bundles and the command, and returns the target folder.
fn build_release() -> Result<PathBuf> {
    bundle(["bundle", "kalmer", "--release"].map(String::from).into()).map(|()| target())
}

/// Where hosts look for the user's own CLAP and VST3 plugins.
fn plugin_folders() -> Result<[PathBuf; 2]> {
    let home = || env::home_dir().context("there is no home folder");
    let (base, names) = match consts::OS {
        "windows" => (
            PathBuf::from(env::var_os("LOCALAPPDATA").context("LOCALAPPDATA is not set")?).join("Programs/Common"),
            ["CLAP", "VST3"],
        ),
        "macos" => (home()?.join("Library/Audio/Plug-Ins"), ["CLAP", "VST3"]),
        _ => (home()?, [".clap", ".vst3"]),
    };
    Ok(names.map(|name| base.join(name)))
}

/// Copies a file or a folder. Each file is replaced and not rewritten, since a running host may have it mapped.
fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        return from.read_dir()?.try_for_each(|entry| {
            entry
                .map_err(Into::into)
                .and_then(|entry| copy(&entry.path(), &to.join(entry.file_name())))
        });
    }
    let partial = to.with_extension("partial");
    fs::create_dir_all(to.parent().context("no parent folder")?)
        .and_then(|()| fs::copy(from, &partial))
        .and_then(|_| fs::rename(&partial, to))
        .with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}

fn install() -> Result<()> {
    let bundled = build_release()?.join("bundled");
    for (name, folder) in BUNDLES.into_iter().zip(plugin_folders()?) {
        copy(&bundled.join(name), &folder.join(name))?;
        println!("Installed {}", folder.join(name).display());
    }
    Ok(())
}

fn dist() -> Result<()> {
    let target = build_release()?;
    let name = format!("kalmer-{}-{}-{}", env!("CARGO_PKG_VERSION"), consts::OS, consts::ARCH);
    let (folder, command) = (
        target.join("dist"),
        target.join(format!("release/kalmer{}", consts::EXE_SUFFIX)),
    );
    if folder.join(&name).exists() {
        fs::remove_dir_all(folder.join(&name))?;
    }
    let documents = ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs"].map(PathBuf::from);
    for path in BUNDLES
        .map(|bundle| target.join("bundled").join(bundle))
        .into_iter()
        .chain([command])
        .chain(documents)
    {
        copy(
            &path,
            &folder.join(&name).join(path.file_name().context("no file name")?),
        )?;
    }
    // Every supported system has a tar that picks the format by the name.
    let archive = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    let status = Command::new("tar")
        .args(["-acf", &archive, &name])
        .current_dir(&folder)
        .status()
        .context("cannot run tar")?;
    ensure!(status.success(), "tar failed");
    println!("Wrote {}", folder.join(archive).display());
    Ok(())
}
