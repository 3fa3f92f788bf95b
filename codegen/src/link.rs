//! From an object file to an executable, through the system's C linker.
//!
//! The runtime library of this machine is inside nagare and the caller passes it in. That of another target
//! is a file, which the user provides.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use nagare_rt::{Failure, Status, signals};
use target_lexicon::{BinaryFormat, Environment, OperatingSystem, Triple};

/// How much of a failing linker's output is shown.
const LOG_LINES: usize = 20;

/// Where an executable finds the C library.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Libc {
    /// On the machine that runs it.
    Shared,
    /// In itself.
    Static,
}

/// Links `object`, which defines `main`, with the runtime, and returns the executable's bytes.
///
/// All the work is done in a scratch folder, so neither a failure nor a signal leaves anything behind.
pub fn executable(
    object: &[u8],
    target: &Triple,
    own_runtime: &[u8],
    libc: Libc,
) -> Result<Vec<u8>, Failure> {
    let runtime =
        if is_host(target) { Ok(Cow::from(own_runtime)) } else { find_runtime(target).map(Cow::from) };
    let (linker, runtime) = match (find_linker(target), runtime) {
        (Ok(linker), Ok(runtime)) => (linker, runtime),
        // If both are missing, the user is told of both at once.
        (linker, runtime) => {
            let missing: Vec<String> = linker.err().into_iter().chain(runtime.err()).collect();
            let message = format!("cannot link for {target}\n  {}", missing.join("\n  "));
            return Err(Failure::new(Status::Usage, message));
        }
    };
    if libc == Libc::Static && target.binary_format != BinaryFormat::Elf {
        return Err(Failure::new(Status::Usage, format!("{target} has no static executables")));
    }
    signals::postpone(|| link_in_scratch(&linker, object, &runtime, target, libc))
}

fn link_in_scratch(
    linker: &Path,
    object: &[u8],
    runtime: &[u8],
    target: &Triple,
    libc: Libc,
) -> Result<Vec<u8>, Failure> {
    let unwritable = |error: io::Error| {
        Failure::io(Status::Error, format_args!("cannot link in {}", env::temp_dir().display()), &error)
    };
    let scratch = tempfile::tempdir().map_err(unwritable)?;
    let [program, library, result, log] =
        ["program.o", "runtime.a", "program", "log"].map(|name| scratch.path().join(name));
    fs::write(&program, object).map_err(unwritable)?;
    fs::write(&library, runtime).map_err(unwritable)?;

    let mut command = Command::new(linker);
    command.args([&program, &library]).args(flags(target)).arg("-o").arg(&result);
    if libc == Libc::Static {
        command.arg("-static");
    }
    command.env("TMPDIR", scratch.path()).stdin(Stdio::null()).stdout(Stdio::null());
    command.stderr(fs::File::create(&log).map_err(unwritable)?);
    let linker = linker.display();
    let status = run_until_signal(command)
        .map_err(|error| Failure::io(Status::Usage, format_args!("cannot run {linker}"), &error))?;
    if status.success() {
        return fs::read(result).map_err(unwritable);
    }
    let log = fs::read(log).unwrap_or_default();
    let log = String::from_utf8_lossy(&log);
    let mut said: Vec<&str> = log.lines().take(LOG_LINES).collect();
    if libc == Libc::Static && log.contains("-lc") {
        said.push("--static needs the static C library, as from `apt install libc6-dev` or `dnf install glibc-static`");
    }
    Err(Failure::new(Status::Error, format!("the linker {linker} failed ({status})\n{}", said.join("\n"))))
}

/// A signal that was meant for nagare alone ends the linker too.
fn run_until_signal(mut command: Command) -> io::Result<ExitStatus> {
    let mut child = command.spawn()?;
    while !signals::is_postponing() {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        thread::sleep(Duration::from_millis(1));
    }
    child.kill()?;
    child.wait()
}

/// Unused code and debug information go. Function symbols stay, for `perf`.
fn flags(target: &Triple) -> &'static [&'static str] {
    match target.binary_format {
        BinaryFormat::Macho => &["-Wl,-dead_strip", "-Wl,-S"],
        _ => &[
            "-Wl,--gc-sections,--strip-debug,--as-needed,-z,noexecstack",
            // Generated code holds absolute addresses, and the loader is spared relocating them.
            "-no-pie",
            // One shared library fewer to load at each start, and to find on another machine.
            "-static-libgcc",
            "-lpthread",
            "-lm",
            "-ldl",
        ],
    }
}

/// The vendor makes no difference to linking.
fn is_host(target: &Triple) -> bool {
    let host = Triple::host();
    Triple { vendor: host.vendor.clone(), ..target.clone() } == host
}

fn find_linker(target: &Triple) -> Result<PathBuf, String> {
    if let Some(linker) = setting("NAGARE_LINKER") {
        return Ok(linker.into());
    }
    let (names, hint) = linker_names(target);
    let path = env::var_os("PATH").unwrap_or_default();
    for name in &names {
        for folder in env::split_paths(&path) {
            let file = folder.join(name);
            if file.is_file() {
                return Ok(file);
            }
        }
    }
    let hint = hint.map(|hint| format!(", as with {hint}")).unwrap_or_default();
    Err(format!("there is no C linker: install `{}`{hint}, or name one in NAGARE_LINKER", names[0]))
}

/// The names that a linker for `target` may have, the likeliest first, and how to install one, if that is known.
fn linker_names(target: &Triple) -> (Vec<String>, Option<String>) {
    if is_host(target) {
        let hint = "`apt install gcc`, `dnf install gcc` or `xcode-select --install`";
        return (["cc", "gcc", "clang"].map(String::from).to_vec(), Some(hint.to_owned()));
    }
    let own_name = format!("{target}-gcc");
    if target.operating_system != OperatingSystem::Linux {
        return (vec![own_name], None);
    }
    // Distributions leave the vendor out.
    let prefix = format!("{}-linux-{}", target.architecture, target.environment);
    let is_packaged = target.environment == Environment::Gnu;
    let hint = is_packaged.then(|| format!("`apt install gcc-{}`", prefix.replace('_', "-")));
    (vec![format!("{prefix}-gcc"), own_name], hint)
}

fn find_runtime(target: &Triple) -> Result<Vec<u8>, String> {
    let advice = format!(
        "in nagare's sources run\n    cargo rustc -p nagare-host --release --features executable \
         --crate-type staticlib --target {target}\n  and set NAGARE_RUNTIMES to their `target` folder"
    );
    let Some(folder) = setting("NAGARE_RUNTIMES") else {
        return Err(format!("there is no runtime library: {advice}"));
    };
    let file = Path::new(&folder).join(target.to_string()).join("release/libnagare_host.a");
    fs::read(&file).map_err(|error| match error.kind() {
        ErrorKind::NotFound => format!("there is no runtime library at {}: {advice}", file.display()),
        _ => format!("cannot read {}: {error}", file.display()),
    })
}

/// An environment variable. An empty one counts as unset.
fn setting(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}
