//! `cargo xtask bundle | install | dist | web | notices`.

mod bundle;
mod dist;
mod files;
mod install;
mod notices;
mod web;

use anyhow::{Result, bail};

const USAGE: &str = "usage:
  cargo xtask bundle kalmer --release   build the plugins in target/bundled
  cargo xtask install                   build them, and copy them to your plugin folders
  cargo xtask dist [--target TRIPLE]    build a release archive in target/dist
  cargo xtask web                       build the page, target/web/kalmer.html
  cargo xtask notices                   write the licences that a wheel must carry";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ref all @ ["bundle" | "bundle-universal", ..] => bundle::run(all),
        ["install"] => install::run(),
        ["dist"] => dist::run(None),
        ["dist", "--target", triple] => dist::run(Some(triple)),
        ["web"] => web::run(),
        ["notices"] => notices::write_for_wheel(),
        _ => bail!(USAGE),
    }
}
