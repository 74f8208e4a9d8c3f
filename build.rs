//! Keeps the plugin mapped after a host closes it. Rust's runtime leaves a destructor on each host thread that called
//! in, and such a thread would crash on exit if the code were gone.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
