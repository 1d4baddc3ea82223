//! Has the linker put the functions that every gateway runs side by side.
//!
//! Linux maps a program in pieces of 64 KiB or more, and these functions are otherwise strewn among those of every
//! feature. An idle gateway would then hold most of its code in memory. `bench/hot-functions` writes the list.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
    process::Command,
};

const HOT_FUNCTIONS: &str = include_str!("src/hot-functions.txt");

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if variable("PROFILE") != "release" || variable("CARGO_CFG_TARGET_OS") != "linux" {
        return Ok(());
    }
    let folder = PathBuf::from(variable("OUT_DIR"));
    let script = folder.join("hot.ld");
    let sections: String =
        HOT_FUNCTIONS.lines().map(|start| format!(".text.{start}* .text.unlikely.{start}*\n")).collect();
    fs::write(&script, format!("SECTIONS {{ .text.hot : {{ *(\n{sections}) }} }} INSERT BEFORE .text;\n"))?;
    let argument = format!("-T{}", script.display());
    // mold and gold know no `INSERT`.
    if links_with(&argument, &folder)? {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Ok(())
}

/// Whether an empty program can be linked with `argument`, by the linker that this build uses.
fn links_with(argument: &str, folder: &Path) -> io::Result<bool> {
    let source = folder.join("probe.rs");
    fs::write(&source, "fn main() {}")?;
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.arg(source).arg("--out-dir").arg(folder).args(["--target", &variable("TARGET")]);
    rustc.args(variable("CARGO_ENCODED_RUSTFLAGS").split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    Ok(rustc.arg(format!("-Clink-arg={argument}")).output()?.status.success())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
