//! The `crossmill` program.

fn main() -> std::process::ExitCode {
    #[cfg(target_env = "gnu")]
    grow_the_heap_in_strides();
    crossmill::main(std::env::args_os())
}

/// glibc's own steps of 128 kB take over a hundred system calls while a tree is loaded. Untouched pages cost nothing.
#[cfg(target_env = "gnu")]
fn grow_the_heap_in_strides() {
    use nix::libc::{M_MMAP_THRESHOLD, M_TOP_PAD, mallopt};
    for setting in [M_TOP_PAD, M_MMAP_THRESHOLD] {
        // SAFETY: process set-up that has no safe wrapper. It takes no pointer, and no other thread exists yet.
        unsafe { mallopt(setting, 2 << 20) };
    }
}
