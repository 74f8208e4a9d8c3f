//! Packs a release: the plugins, the command, the manual and the licences.

use std::env::consts;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use atomic_write_file::AtomicWriteFile;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::bundle::{self, CLAP, LADSPA, VST3, bundled, target_folder};
use crate::{files, notices};

const DOCUMENTS: [&str; 6] = [
    "README.md",
    "CHANGELOG.md",
    "LICENSE-MIT",
    "LICENSE-APACHE",
    "docs",
    "training/sources.tsv",
];
const MAC_TRIPLES: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

fn run_tool(command: &mut Command) -> Result<()> {
    let name = command.get_program().display().to_string();
    let status = command.status().with_context(|| format!("cannot run {name}"))?;
    ensure!(status.success(), "{name} failed");
    Ok(())
}

fn release_folder(triple: Option<&str>) -> PathBuf {
    target_folder().join(triple.unwrap_or_default()).join("release")
}

/// Builds for both kinds of Mac, and returns the command.
fn build_universal() -> Result<PathBuf> {
    bundle::run(&["bundle-universal", "kalmer", "--release"])?;
    let command = target_folder().join("kalmer");
    let halves = MAC_TRIPLES.map(|triple| release_folder(Some(triple)).join("kalmer"));
    run_tool(
        Command::new("lipo")
            .args(["-create", "-output"])
            .arg(&command)
            .args(halves),
    )?;
    Ok(command)
}

/// Builds for one system, and returns the command.
fn build(system: &str, triple: Option<&str>) -> Result<PathBuf> {
    let mut arguments = vec!["bundle", "kalmer", "--release"];
    arguments.extend(triple.into_iter().flat_map(|triple| ["--target", triple]));
    bundle::run(&arguments)?;
    Ok(release_folder(triple).join(if system == "windows" { "kalmer.exe" } else { "kalmer" }))
}

/// Some builds of `tar` write a tar file whatever its name, and Windows cannot open that.
fn write_zip(folder: &Path, archive: &Path) -> Result<()> {
    let mut zip = ZipWriter::new(AtomicWriteFile::open(archive)?);
    for path in files::list(folder)? {
        let name = path.strip_prefix(folder.parent().context("there is no parent folder")?)?;
        zip.start_file_from_path(name, SimpleFileOptions::default())?;
        std::io::copy(&mut File::open(&path)?, &mut zip)?;
    }
    Ok(zip.finish()?.commit()?)
}

/// `triple` names another system to build for.
pub fn run(triple: Option<&str>) -> Result<()> {
    let system = match triple {
        None => consts::OS,
        Some(triple) if triple.contains("windows") => "windows",
        Some(triple) if triple.contains("darwin") => "macos",
        Some(_) => "linux",
    };
    // A VST3 bundle would keep the libraries of other systems from earlier builds.
    std::env::set_current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))?;
    files::remove_if_present(&bundled(""))?;
    let is_universal = triple.is_none() && system == "macos";
    let command = if is_universal {
        build_universal()?
    } else {
        build(system, triple)?
    };
    let processor = match triple.and_then(|triple| triple.split('-').next()) {
        Some(processor) => processor,
        None if is_universal => "universal",
        None => consts::ARCH,
    };

    let name = format!("kalmer-{}-{system}-{processor}", env!("CARGO_PKG_VERSION"));
    let dist = target_folder().join("dist");
    let folder = dist.join(&name);
    files::remove_if_present(&folder)?;
    let mut contents = vec![bundled(CLAP), bundled(VST3), command];
    contents.extend((system == "linux").then(|| bundled(LADSPA)));
    contents.extend(DOCUMENTS.map(PathBuf::from));
    for path in contents {
        files::copy_into(&path, &folder)?;
    }
    let notices = notices::text(&["--package=kalmer", "--features=plugin"], triple)?;
    std::fs::write(folder.join("THIRD-PARTY-NOTICES.txt"), notices)?;

    let archive = dist.join(format!("{name}.{}", if system == "windows" { "zip" } else { "tar.gz" }));
    if system == "windows" {
        write_zip(&folder, &archive)?;
    } else {
        run_tool(
            Command::new("tar")
                .arg("-czf")
                .arg(&archive)
                .arg("-C")
                .arg(&dist)
                .arg(&name),
        )?;
    }
    println!("Wrote {}", archive.display());
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::read_to_string;

    use super::*;

    #[test]
    fn the_archive_for_windows_is_a_zip_with_one_folder() {
        let work = tempfile::tempdir().unwrap();
        let folder = work.path().join("release");
        std::fs::create_dir_all(folder.join("docs")).unwrap();
        std::fs::write(folder.join("docs/page.md"), "Text").unwrap();
        let archive = work.path().join("release.zip");
        write_zip(&folder, &archive).unwrap();
        assert!(std::fs::read(&archive).unwrap().starts_with(b"PK\x03\x04"));
        let mut zip = zip::ZipArchive::new(File::open(archive).unwrap()).unwrap();
        assert_eq!(zip.len(), 1);
        assert_eq!(
            read_to_string(zip.by_name("release/docs/page.md").unwrap()).unwrap(),
            "Text"
        );
    }
}
