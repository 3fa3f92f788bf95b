//! Where an executable starts: its command line, and the choice between its compiled code and its interpreter.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

use clap::{CommandFactory, FromArgMatches, Parser};
use nagare_manifest::Driver;

use crate::process::{self, Interpreter};
use crate::{Image, Settings, messages, signals};

/// Gives an [`Interpreter`] a symbol that the `main` of an executable can name. `$name` becomes that symbol.
#[macro_export]
macro_rules! export_interpreter {
    ($name:ident, $interpreter:expr) => {
        pub const $name: &str = concat!("nagare_interpreter_", stringify!($name));
        const _: () = {
            // SAFETY: the prefix keeps the symbol apart from all others.
            #[unsafe(export_name = concat!("nagare_interpreter_", stringify!($name)))]
            static INTERPRETER: $crate::process::Interpreter = $interpreter;
        };
    };
}

/// A program compiled by nagare.
#[derive(Parser)]
struct Executable {
    #[command(flatten)]
    settings: Settings,

    /// How errors and warnings are written to standard error
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    message_format: messages::Format,
}

#[cfg(feature = "executable")]
#[global_allocator]
static ALLOCATOR: process::Allocator = process::Allocator;

/// What the generated `main` of an executable calls. The result is the exit code.
///
/// # Safety
///
/// `argc` and `argv` are those of `main`, and the rest are the code generator's.
#[unsafe(no_mangle)]
unsafe extern "C" fn nagare_main(
    argc: c_int,
    argv: *const *const c_char,
    image: &Image,
    interpreter: &Interpreter,
    source: *const u8,
    source_len: usize,
) -> c_int {
    process::prepare();
    // SAFETY: `argv` has `argc` C strings, which last as long as the process.
    let argument = |index| OsStr::from_bytes(unsafe { CStr::from_ptr(*argv.add(index)) }.to_bytes());
    let matches = Executable::command().get_matches_from((0..argc as usize).map(argument));
    let Executable { settings, message_format } =
        Executable::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    messages::set_format(message_format);
    crate::report_random_seed(&matches);
    let has_goals = || matches!(image.manifest().driver, Driver::Goals(_));
    let driver = &image.manifest().driver;
    let misplaced = settings
        .refuse_misplaced(matches!(driver, Driver::Rewriting(_)), matches!(driver, Driver::Network(_)));
    let ending = if misplaced.is_err() {
        misplaced
    } else if process::needs_interpreter(&settings, has_goals) {
        // SAFETY: the caller vouches for the source, which is a constant of the executable.
        interpreter(unsafe { std::slice::from_raw_parts(source, source_len) }, settings)
    } else {
        // SAFETY: the caller vouches for the image.
        process::run(settings, None, |run| unsafe { crate::execute(image, run) })
    };
    if let Err(failure) = &ending {
        messages::failure(failure);
    }
    signals::obey_interrupt();
    match ending {
        Ok(()) => 0,
        Err(failure) => failure.status as c_int,
    }
}
