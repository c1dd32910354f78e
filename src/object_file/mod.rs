//! Reads programs, libraries and static archives, in the ELF and PE formats.
//!
//! `kind` recognises them by their first bytes. `binary` says which `machine` a file is built for,
//! and which libraries it needs. `midipix` reads that system's own list of imports, and
//! `library_name` knows how libraries are named.
//!
//! `elf` reads the parts that the dynamic linker reads, with the field positions in `elf_layout`.
//! `elf_sections` reads the section headers. `run_path` changes where the dynamic linker looks for
//! libraries, through `relink` and `elf_writer`, and `build_id` then renews the file's ID. `sections`
//! and `strippable` deal with debug information. Only a file's headers and tables are held in memory.
//!
//! A damaged file is no error here. It is treated as data, or as a file that needs no libraries.

mod binary;
mod build_id;
mod elf;
mod elf_layout;
mod elf_sections;
mod elf_writer;
mod kind;
pub mod library_name;
mod machine;
mod midipix;
mod relink;
mod run_path;
mod sections;
mod strippable;

pub use binary::Binary;
pub use build_id::renew_build_id;
pub use kind::ContentKind;
pub use machine::Machine;
pub use run_path::{LayoutChange, set_run_path, shorten_dynamic_paths};
pub use sections::{has_compressed_sections, has_text_in_use};
pub use strippable::{is_debug_file, is_firmware, strippable_machine};
