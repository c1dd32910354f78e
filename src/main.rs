//! The `crossmill` program.

/// The allocator. Loading and checking a tree make many small allocations on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    crossmill::main(std::env::args_os())
}
