#![forbid(unsafe_code)]

#[global_allocator]
static ALLOCATOR: nagare_rt::process::Allocator = nagare_rt::process::Allocator;

fn main() -> std::process::ExitCode {
    nagare::cli::main()
}
