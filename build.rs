//! Builds the static library that executables link, which travels inside nagare.
//!
//! Stable Cargo cannot make a crate depend on a static library, so this runs a second Cargo on a small
//! wrapper package. The sources of our crates are found through `links` metadata, which works alike in a
//! checkout and in packaged crates.
//!
//! `NAGARE_RT_TARGET_DIR` gives that build a target folder of its own, which several checkouts can share.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Our crates in the library. The first depends on the others.
const CRATES: [&str; 8] = ["host", "common", "frontend", "ir", "manifest", "rt", "semantics", "text"];

/// What only the command line and `--trace` run, so a release build optimises it for size.
const COLD: [&str; 5] = ["clap_builder", "nagare-frontend", "nagare-host", "nagare-ir", "nagare-semantics"];

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo sets {name}"))
}

fn main() {
    let out = PathBuf::from(variable("OUT_DIR"));
    let library = out.join("runtime.a");
    let target = variable("TARGET");
    println!("cargo::rerun-if-changed=build.rs");
    // These make no executables, and keep their results apart from a real build's.
    let mut excuses = ["CLIPPY_ARGS", "DOCS_RS", "CARGO_CFG_FUZZING"].into_iter();
    if let Some(excuse) = excuses.find(|name| env::var_os(name).is_some()) {
        println!("cargo::rerun-if-env-changed={excuse}");
        return fs::write(library, "").expect("OUT_DIR is writable");
    }

    let roots = CRATES.map(|name| variable(&format!("DEP_NAGARE_{}_ROOT", name.to_uppercase())));
    for root in &roots {
        println!("cargo::rerun-if-changed={root}/src\ncargo::rerun-if-changed={root}/Cargo.toml");
    }
    // In a shared target folder, each build's library needs its own name.
    let mut hasher = DefaultHasher::new();
    out.hash(&mut hasher);
    let name = format!("runtime_{:016x}", hasher.finish());
    let wrapper = out.join("wrapper");
    write_wrapper(&wrapper, &name, &roots);

    let folder = env::var_os("NAGARE_RT_TARGET_DIR").map_or(out.join("target"), PathBuf::from);
    let cargo = |subcommand: &str| {
        let mut cargo = Command::new(variable("CARGO"));
        cargo.args([subcommand, "--target", &target, "--manifest-path"]).arg(wrapper.join("Cargo.toml"));
        // The outer build holds the lock on its own folders, and its profile settings are not ours.
        cargo.env("CARGO_TARGET_DIR", &folder).env("CARGO_BUILD_BUILD_DIR", &folder);
        cargo.env_remove("RUSTC_WORKSPACE_WRAPPER");
        cargo
    };
    // The outer build has fetched these very crates, or, if it ignored our lock file, others that will do.
    let is_at_hand = || cargo("fetch").arg("--offline").output().is_ok_and(|done| done.status.success());
    let offline = is_at_hand() || fs::remove_file(wrapper.join("Cargo.lock")).is_ok() && is_at_hand();
    let is_release = variable("PROFILE") == "release";
    let profile = if is_release { "lean" } else { "quick" };
    let built = cargo("build").args(["--profile", profile]).args(offline.then_some("--offline")).status();
    assert!(built.is_ok_and(|status| status.success()), "the runtime library did not build");

    let archive = folder.join(&target).join(profile).join(format!("lib{name}.a"));
    if !(target.contains("linux") && shrink(&archive, &library, is_release)) {
        fs::copy(archive, library).expect("Cargo has built the archive");
    }
}

/// Copies the archive without what executables can spare, if `objcopy` is there to do it.
fn shrink(archive: &Path, library: &Path, is_release: bool) -> bool {
    let mut objcopy = Command::new("objcopy");
    // Most of the archive is the standard library's debug information and bitcode.
    objcopy.args(["--strip-debug", "-R", ".llvmbc", "-R", ".llvmcmd"]);
    if is_release {
        // Nothing unwinds, and a profile needs the names only of the code that a run spends its time in.
        objcopy.args(["-R", ".eh_frame", "-R", ".gcc_except_table*"]);
        objcopy.args(["--strip-unneeded", "--wildcard", "-K", "*nagare_rt*", "-K", "*dashu_int*"]);
    }
    objcopy.args([archive, library]).output().is_ok_and(|done| done.status.success())
}

/// Writes a package whose library, `name`, is our crates and all that they need.
fn write_wrapper(folder: &Path, name: &str, roots: &[String]) {
    let quoted = |path: &String| format!("\"{}\"", path.replace('\\', "\\\\").replace('"', "\\\""));
    let host = quoted(&roots[0]);
    let patch = |(name, root)| format!("nagare-{name}.path = {}\n", quoted(root));
    let patches: String = CRATES.iter().zip(roots).skip(1).map(patch).collect();
    let cold = COLD.map(|name| format!("package.{name}.opt-level = 'z'\n")).concat();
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
        nagare-host = {{ path = {host}, features = ["executable"] }}

        # Packaged crates ask the registry for each other, and must get the very ones that nagare has.
        [patch.crates-io]
        {patches}

        [profile.release]
        panic = "abort"

        [profile.lean]
        inherits = "release"
        lto = true
        codegen-units = 1
        {cold}

        [profile.quick]
        inherits = "release"
        incremental = true
        opt-level = 0
        package.nagare-rt.opt-level = 1
        "#
    );
    fs::create_dir_all(folder).expect("OUT_DIR is writable");
    let write = |file: &str, text: &str| fs::write(folder.join(file), text).expect("OUT_DIR is writable");
    write("Cargo.toml", &package);
    write("lib.rs", "extern crate nagare_host;\n");
    if let Ok(lock) = fs::read_to_string(Path::new(&variable("CARGO_MANIFEST_DIR")).join("Cargo.lock")) {
        write("Cargo.lock", &lock);
    }
}
