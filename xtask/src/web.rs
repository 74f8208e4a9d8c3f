//! Builds the page: one HTML file that holds its style, its scripts and the engine.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use atomic_write_file::AtomicWriteFile;
use base64::prelude::{BASE64_STANDARD, Engine};
use wasm_bindgen_cli_support::Bindgen;

use crate::bundle::target_folder;
use crate::{files, notices};

const TRIPLE: &str = "wasm32-unknown-unknown";
const PACKAGE: &str = "kalmer-web";

/// Returns the folder that then holds the module, its JavaScript bindings and their types.
fn build_module() -> Result<PathBuf> {
    let status = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--release", "--package", PACKAGE, "--target", TRIPLE])
        .status()?;
    ensure!(
        status.success(),
        "the build failed; it needs `rustup target add {TRIPLE}`"
    );
    let folder = target_folder().join("web/bindings");
    Bindgen::new()
        .input_path(target_folder().join(TRIPLE).join("release/kalmer_web.wasm"))
        .no_modules(true)?
        .typescript(true)
        .remove_name_section(true)
        .generate(&folder)?;
    Ok(folder)
}

/// A page that is opened as a file cannot load its neighbours, so each script's name stands for a URL that holds it.
fn import_map() -> Result<String> {
    let mut imports = BTreeMap::new();
    for path in files::list(Path::new("web/page"))? {
        if path.extension().is_some_and(|ending| ending == "js") {
            let name = path.file_name().context("a script has no name")?.display();
            let source = BASE64_STANDARD.encode(fs::read(&path)?);
            imports.insert(format!("#{name}"), format!("data:text/javascript;base64,{source}"));
        }
    }
    Ok(serde_json::json!({ "imports": imports }).to_string())
}

pub fn run() -> Result<()> {
    std::env::set_current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))?;
    let bindings = build_module()?;
    let worker = [
        fs::read(bindings.join("kalmer_web.js"))?,
        fs::read("web/worker/worker.js")?,
    ]
    .concat();
    let licences = fs::read_to_string("LICENSE-MIT")? + "\n" + &notices::text(&["--package", PACKAGE], Some(TRIPLE))?;
    let parts = [
        ("/* style */", fs::read_to_string("web/page/style.css")?),
        ("{ \"imports\": {} }", import_map()?),
        ("WORKER_BASE64", BASE64_STANDARD.encode(worker)),
        (
            "MODULE_BASE64",
            BASE64_STANDARD.encode(fs::read(bindings.join("kalmer_web_bg.wasm"))?),
        ),
        ("LICENCES_TEXT", licences.replace('&', "&amp;").replace('<', "&lt;")),
    ];
    let mut page = fs::read_to_string("web/page/index.html")?;
    for (placeholder, text) in parts {
        ensure!(page.contains(placeholder), "the page has no place for {placeholder}");
        page = page.replacen(placeholder, &text, 1);
    }
    let path = target_folder().join("web/kalmer.html");
    let mut file = AtomicWriteFile::open(&path)?;
    file.write_all(page.as_bytes())?;
    file.commit()?;
    println!("Wrote {}", path.display());
    Ok(())
}
