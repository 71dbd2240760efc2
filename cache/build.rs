//! Gives the disk tier the identity of this build, so that it never replays what other code computed.

#[path = "src/disk/build_identity.rs"]
mod build_identity;

use std::path::PathBuf;
use std::process::Command;
use std::{env, io};

fn main() -> io::Result<()> {
    let own_folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets this"));
    let sources = build_identity::sources(&own_folder)?;
    sources.iter().for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
    // The standard library has the Unicode tables, and the target decides how floating-point functions round.
    let compiler = Command::new(env::var_os("RUSTC").expect("cargo sets this")).arg("--version").output()?.stdout;
    let toolchain = [compiler, env::var("TARGET").expect("cargo sets this").into_bytes()].concat();
    println!("cargo::rustc-env=SCRUBJAY_BUILD={:016x}", build_identity::digest(&sources, &toolchain)?);
    Ok(())
}
