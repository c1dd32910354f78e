//! What a program, library, object file or static archive is built for, and what it needs.

use super::elf::ElfFile;
use super::kind::{ContentKind, MAGIC_SIZE};
use super::machine::Machine;
use super::midipix;
use indexmap::IndexSet;
use object::read::archive::ArchiveFile;
use object::{Object, ReadCache, ReadRef};
use std::fs::File;
use std::path::Path;

const COFF_HEADER_SIZE: u64 = 20;

/// The offset of the field that holds the position of a PE file's signature.
const PE_POINTER_OFFSET: u64 = 0x3c;
const PE_SIGNATURE: &[u8] = b"PE\0\0";

/// A file with machine code.
#[derive(Debug, Default)]
pub struct Binary {
    /// Each machine that it has code for. Only a static archive can have several.
    pub machines: Vec<Machine>,
    /// The shared libraries that it needs, as it names them.
    pub imports: Vec<String>,
    /// The directories in which an ELF file looks for shared libraries.
    pub run_path: Vec<String>,
    /// The dynamic linker of an ELF program.
    pub interpreter: Option<String>,
    /// Whether it is an ELF program that was linked with `-static-pie`.
    pub is_static_pie: bool,
}

impl Binary {
    /// Reads only the file's headers. `None` for any other kind of file.
    pub fn read(path: &Path) -> Option<Self> {
        // Opening a named pipe would wait for a writer.
        if !path.is_file() {
            return None;
        }
        let data = &ReadCache::new(File::open(path).ok()?);

        match kind_of(data) {
            ContentKind::Elf => Some(Self::of_elf(&ElfFile::read(data)?)),
            ContentKind::Pe => Self::of_pe(data),
            ContentKind::Coff => Some(Self::of_machines(vec![coff_machine(data)?])),
            ContentKind::StaticArchive => Some(Self::of_machines(member_machines(data)?)),
            ContentKind::ThinArchive | ContentKind::Script | ContentKind::Data => None,
        }
    }

    pub fn is_for_windows(&self) -> bool {
        self.machines.iter().any(|machine| machine.is_windows())
    }

    /// Whether the two could be linked together.
    pub fn shares_machine_with(&self, other: &Self) -> bool {
        match (self.machines.first(), other.machines.first()) {
            (Some(own), Some(other)) => own.agrees_with(*other),
            _ => true,
        }
    }

    fn of_machines(machines: Vec<Machine>) -> Self {
        Self {
            machines,
            ..Self::default()
        }
    }

    fn of_elf(file: &ElfFile) -> Self {
        Self {
            machines: Machine::of_elf(file).into_iter().collect(),
            imports: file.needed(),
            run_path: file.run_path(),
            interpreter: file.interpreter.clone(),
            is_static_pie: file.is_static_pie(),
        }
    }

    fn of_pe(data: &ReadCache<File>) -> Option<Self> {
        let pointer = data.read_bytes_at(PE_POINTER_OFFSET, 4).ok()?;
        let signature_offset = u32::from_le_bytes(pointer.try_into().ok()?);
        let start = data.read_bytes_at(signature_offset.into(), 6).ok()?;
        let header = start.strip_prefix(PE_SIGNATURE)?;

        let mut binary = Self::of_machines(vec![Machine::of_coff(u16_at(header, 0))?]);
        binary.imports = pe_imports(data).unwrap_or_default();
        Some(binary)
    }
}

fn kind_of<'a>(data: impl ReadRef<'a>) -> ContentKind {
    ContentKind::of(data.read_bytes_at(0, MAGIC_SIZE).unwrap_or_default())
}

/// The DLLs that a PE file imports, up to the first damaged entry.
fn pe_imports(data: &ReadCache<File>) -> Option<Vec<String>> {
    let object = object::File::parse(data).ok()?;

    let mut names = IndexSet::new();
    if let Ok(libraries) = object.import_libraries() {
        for library in libraries.map_while(Result::ok) {
            names.insert(String::from_utf8_lossy(library.name()).into_owned());
        }
    }
    names.extend(midipix::imports(&object));
    Some(names.into_iter().collect())
}

fn coff_machine<'a>(data: impl ReadRef<'a>) -> Option<Machine> {
    let header = data.read_bytes_at(0, COFF_HEADER_SIZE).ok()?;

    // The members of an import library, and very large objects, have a header of their own.
    if header.starts_with(&[0, 0, 0xff, 0xff]) {
        return Machine::of_coff(u16_at(header, 6));
    }

    // Check the rest of the header too, since data can start with the same two bytes.
    let symbols_offset = u32::from_le_bytes(header[8..12].try_into().ok()?);
    let has_symbols = (COFF_HEADER_SIZE..data.len().ok()?).contains(&symbols_offset.into());
    let optional_header_size = u16_at(header, 16);
    if !has_symbols || optional_header_size != 0 {
        return None;
    }
    Machine::of_coff(u16_at(header, 0))
}

fn member_machines(data: &ReadCache<File>) -> Option<Vec<Machine>> {
    let archive = ArchiveFile::parse(data).ok()?;

    let mut machines = Vec::new();
    for member in archive.members().map_while(Result::ok) {
        let (offset, size) = member.file_range();
        if let Some(machine) = object_machine(data.range(offset, size))
            && !machines.contains(&machine)
        {
            machines.push(machine);
        }
    }
    Some(machines)
}

fn object_machine<'a>(data: impl ReadRef<'a>) -> Option<Machine> {
    match kind_of(data) {
        ContentKind::Elf => Machine::of_elf(&ElfFile::read(data)?),
        ContentKind::Coff => coff_machine(data),
        _ => None,
    }
}

fn u16_at(bytes: &[u8], offset: usize) -> u16 {
    u16::from_le_bytes([bytes[offset], bytes[offset + 1]])
}
