//! Says where the runtime's sources are, for the build of its library in `codegen/build.rs`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Cargo shows `links` metadata to direct dependents only, so that of our own crates is passed on.
    for (key, variable) in [
        ("root", "CARGO_MANIFEST_DIR"),
        ("manifest", "DEP_NAGARE_MANIFEST_ROOT"),
        ("text", "DEP_NAGARE_TEXT_ROOT"),
    ] {
        println!("cargo::metadata={key}={}", std::env::var(variable).expect("Cargo sets it"));
    }
}
