//! Builds the runtime as a static library, which travels inside nagare and is linked into each executable.
//!
//! Stable Cargo cannot make a crate depend on a static library, so this runs a second Cargo on a small
//! wrapper package. The runtime's sources are found through `links` metadata, which works alike in a
//! checkout and in packaged crates.
//!
//! `NAGARE_RT_TARGET_DIR` gives that build a target folder of its own, which several checkouts can share.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"))
}

fn main() {
    let out = PathBuf::from(variable("OUT_DIR"));
    let library = out.join("runtime.a");
    let target = variable("TARGET");
    println!("cargo::rerun-if-changed=build.rs");
    // Clippy and docs.rs never run what they compile, and keep their results apart from a real build's.
    if env::var_os("CLIPPY_ARGS").is_some() || env::var_os("DOCS_RS").is_some() {
        println!("cargo::rerun-if-env-changed=CLIPPY_ARGS");
        return fs::write(library, "").expect("OUT_DIR is writable");
    }

    let crates = ["ROOT", "MANIFEST", "TEXT"].map(|key| variable(&format!("DEP_NAGARE_RT_{key}")));
    for root in &crates {
        println!("cargo::rerun-if-changed={root}/src\ncargo::rerun-if-changed={root}/Cargo.toml");
    }
    // In a shared target folder, each build's library needs its own name.
    let mut hasher = DefaultHasher::new();
    out.hash(&mut hasher);
    let name = format!("runtime_{:016x}", hasher.finish());
    let manifest = write_wrapper(&out.join("wrapper"), &name, &crates);

    let folder = env::var_os("NAGARE_RT_TARGET_DIR").map_or(out.join("target"), PathBuf::from);
    let cargo = |subcommand: &str| {
        let mut cargo = Command::new(variable("CARGO"));
        cargo.args([subcommand, "--target", &target, "--manifest-path"]).arg(&manifest);
        // The outer build holds the lock on its own folders, and its profile settings are not ours.
        cargo.env("CARGO_TARGET_DIR", &folder).env("CARGO_BUILD_BUILD_DIR", &folder);
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        cargo
    };
    // The outer build has fetched the same crates, unless it ignored the lock file.
    let fetched = cargo("fetch").arg("--offline").output().is_ok_and(|done| done.status.success());
    let profile = if variable("PROFILE") == "release" { "lean" } else { "quick" };
    let built = cargo("build").args(["--profile", profile]).args(fetched.then_some("--offline")).status();
    assert!(built.is_ok_and(|status| status.success()), "the runtime library did not build");

    let archive = folder.join(&target).join(profile).join(format!("lib{name}.a"));
    // Most of the archive is the standard library's debug information and bitcode.
    let mut shrink = Command::new("objcopy");
    shrink.args(["--strip-debug", "-R", ".llvmbc", "-R", ".llvmcmd"]).args([&archive, &library]);
    if !(target.contains("linux") && shrink.output().is_ok_and(|done| done.status.success())) {
        fs::copy(archive, library).expect("Cargo has built the archive");
    }
}

/// Writes a package whose library is the runtime and all that it needs, and returns its manifest.
fn write_wrapper(folder: &Path, name: &str, crates: &[String; 3]) -> PathBuf {
    let [rt, manifest, text] = crates.each_ref().map(|path| path.replace('\\', "\\\\").replace('"', "\\\""));
    let package = format!(
        r#"
        [package]
        name = "nagare-runtime"
        edition = "2024"

        [workspace]

        [lib]
        name = "{name}"
        path = "lib.rs"
        crate-type = ["staticlib"]

        [dependencies]
        nagare-rt = {{ path = "{rt}", features = ["executable"] }}

        # A packaged runtime asks the registry for these, and must get the very ones that nagare has.
        [patch.crates-io]
        nagare-manifest.path = "{manifest}"
        nagare-text.path = "{text}"

        [profile.lean]
        inherits = "release"
        panic = "abort"
        lto = true
        codegen-units = 1
        package.clap_builder.opt-level = "s"

        [profile.quick]
        inherits = "release"
        panic = "abort"
        incremental = true
        package.clap_builder.opt-level = "s"
        "#
    );
    fs::create_dir_all(folder).expect("OUT_DIR is writable");
    let write = |file: &str, text: &str| fs::write(folder.join(file), text).expect("OUT_DIR is writable");
    write("Cargo.toml", &package);
    write("lib.rs", "extern crate nagare_rt;\n");
    // A packaged crate has a lock file of its own, and a checkout has the workspace's.
    let mut locks = Path::new(&crates[0]).ancestors().take(2).map(|folder| folder.join("Cargo.lock"));
    if let Some(lock) = locks.find_map(|lock| fs::read_to_string(lock).ok()) {
        write("Cargo.lock", &lock);
    }
    folder.join("Cargo.toml")
}
