//! The licences of the crates that are built into a release.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::{CargoOpt, MetadataCommand, Package};

use crate::files;

/// The start of the name of a file that holds a licence. The last four are those of fonts.
const LICENCE_NAMES: [&str; 9] = [
    "LICENSE",
    "LICENCE",
    "COPYING",
    "NOTICE",
    "UNLICENSE",
    "OFL.",
    "UFL.",
    "HACK-REGULAR.TXT",
    "EMOJI-ICON-FONT-MIT",
];

/// Each crate as `name vVERSION`. `cargo metadata` would also list those that only a test or another feature needs.
fn linked_crates(selection: &[&str], triple: Option<&str>) -> Result<BTreeSet<String>> {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command
        .args(["tree", "--edges=normal,no-proc-macro", "--prefix=none"])
        .args(selection);
    let output = command
        .args(triple.map(|triple| format!("--target={triple}")))
        .output()?;
    ensure!(
        output.status.success(),
        "cargo tree failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let name_and_version = |line: &str| line.split(' ').take(2).collect::<Vec<_>>().join(" ");
    Ok(String::from_utf8(output.stdout)?
        .lines()
        .map(name_and_version)
        .collect())
}

fn licence_texts(package: &Package) -> Result<Vec<String>> {
    let folder = package.manifest_path.parent().context("a manifest has no folder")?;
    let mut texts = Vec::new();
    for path in files::list(folder.as_std_path())? {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if LICENCE_NAMES.iter().any(|start| name.starts_with(start)) && !name.ends_with(".RS") {
            texts.push(String::from_utf8_lossy(&std::fs::read(path)?).trim().to_owned());
        }
    }
    Ok(texts)
}

/// A list of the crates, then each licence text once, with the crates that carry it. `selection` is cargo's flags for
/// the package and its features.
pub fn text(selection: &[&str], triple: Option<&str>) -> Result<String> {
    let linked = linked_crates(selection, triple)?;
    let metadata = MetadataCommand::new().features(CargoOpt::AllFeatures).exec()?;
    let mut notices =
        String::from("Kalmer is built with these crates, unchanged. Their source is published on crates.io.\n\n");
    let mut carriers: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for package in metadata.packages.iter().filter(|package| package.source.is_some()) {
        let name = format!("{} v{}", package.name, package.version);
        if !linked.contains(&name) {
            continue;
        }
        let licence = package.license.as_deref().unwrap_or("see its text below");
        writeln!(
            notices,
            "{name}: {licence}  {}",
            package.repository.as_deref().unwrap_or_default()
        )?;
        for text in licence_texts(package)? {
            carriers.entry(text).or_default().push(name.clone());
        }
    }
    for (text, names) in carriers {
        writeln!(notices, "\n{}\n{}\n\n{text}", "=".repeat(80), names.join(", "))?;
    }
    Ok(notices)
}

/// `pyproject.toml` takes every `LICENSE-*` into the wheel.
pub fn write_for_wheel() -> Result<()> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../python/LICENSE-THIRD-PARTY");
    Ok(std::fs::write(
        path,
        text(&["--package", "kalmer-python"], Some("all"))?,
    )?)
}
