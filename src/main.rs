//! The `crossmill` program.

fn main() -> std::process::ExitCode {
    crossmill::main(std::env::args_os())
}
