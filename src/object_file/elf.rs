//! Reads an ELF file as the dynamic linker does: by its segments, since it may have no sections.

use super::elf_layout::{
    D_TAG, D_VAL, DF_1_PIE, DT_FLAGS_1, DT_NEEDED, DT_NULL, DT_RPATH, DT_RUNPATH, DT_STRSZ,
    DT_STRTAB, E_MACHINE, E_PHNUM, E_PHOFF, E_SHNUM, E_SHOFF, ElfEncoding, P_ALIGN, P_FILESZ,
    P_FLAGS, P_MEMSZ, P_OFFSET, P_TYPE, P_VADDR, PT_DYNAMIC, PT_INTERP, PT_LOAD,
};
use crate::fs::LazyContent;
use object::{ReadCache, ReadRef};

const IDENTIFICATION_SIZE: u64 = 16;
const CLASS_BYTE: usize = 4;
const ORDER_BYTE: usize = 5;
const OS_ABI_BYTE: usize = 7;

/// The parts of an ELF file that say how it is loaded.
pub struct ElfFile {
    pub encoding: ElfEncoding,
    pub machine_number: u64,
    pub os_abi: u8,
    /// Where the program headers are in the file.
    pub segments_position: usize,
    pub segments: Vec<Segment>,
    /// Where the section headers are in the file.
    pub sections_position: usize,
    pub section_count: usize,
    /// The path of the dynamic linker. Only programs have one.
    pub interpreter: Option<String>,
    /// The dynamic section, without the entry that ends it.
    pub dynamic: Vec<DynamicEntry>,
    /// The string table that `dynamic` refers to.
    pub strings: Vec<u8>,
}

/// A program header.
#[derive(Clone, Copy)]
pub struct Segment {
    pub kind: u64,
    pub flags: u64,
    pub offset: u64,
    pub address: u64,
    pub file_size: u64,
    pub memory_size: u64,
    pub alignment: u64,
}

#[derive(Clone, Copy)]
pub struct DynamicEntry {
    pub tag: u64,
    pub value: u64,
}

impl ElfFile {
    /// `None` if the headers are damaged.
    pub fn read<'a>(data: impl ReadRef<'a>) -> Option<Self> {
        let identification = data.read_bytes_at(0, IDENTIFICATION_SIZE).ok()?;
        let encoding = ElfEncoding {
            is_64_bit: identification[CLASS_BYTE] == 2,
            is_big_endian: identification[ORDER_BYTE] == 2,
        };
        let header_size = encoding.file_header_size() as u64;
        let header = data.read_bytes_at(0, header_size).ok()?;

        let mut file = Self {
            encoding,
            machine_number: encoding.read(header, E_MACHINE),
            os_abi: identification[OS_ABI_BYTE],
            segments_position: encoding.read(header, E_PHOFF) as usize,
            segments: read_segments(data, encoding, header)?,
            sections_position: encoding.read(header, E_SHOFF) as usize,
            section_count: encoding.read(header, E_SHNUM) as usize,
            interpreter: None,
            dynamic: Vec::new(),
            strings: Vec::new(),
        };
        file.interpreter = file.contents(data, PT_INTERP).map(text_up_to_zero);
        file.dynamic = file.read_dynamic(data);
        file.strings = file.read_strings(data).unwrap_or_default().to_vec();
        Some(file)
    }

    pub fn of(content: &LazyContent) -> Option<Self> {
        Self::read(&ReadCache::new(content.reader()))
    }

    /// The shared libraries that it needs.
    pub fn needed(&self) -> Vec<String> {
        let offsets = self.values(DT_NEEDED);
        offsets.filter_map(|offset| self.string(offset)).collect()
    }

    /// The directories in which the file looks for shared libraries. `DT_RUNPATH` overrides
    /// `DT_RPATH`.
    pub fn run_path(&self) -> Vec<String> {
        let offset = self.value(DT_RUNPATH).or(self.value(DT_RPATH));
        match offset.and_then(|offset| self.string(offset)) {
            Some(text) if !text.is_empty() => text.split(':').map(String::from).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it is a program that relocates itself, without a dynamic linker.
    pub fn is_static_pie(&self) -> bool {
        let is_pie = self.value(DT_FLAGS_1).unwrap_or(0) & DF_1_PIE != 0;
        is_pie && self.interpreter.is_none()
    }

    /// The first segment of a kind.
    pub fn segment(&self, kind: u64) -> Option<Segment> {
        let mut segments = self.segments.iter().copied();
        segments.find(|segment| segment.kind == kind)
    }

    pub fn loaded_segments(&self) -> impl Iterator<Item = &Segment> {
        let segments = self.segments.iter();
        segments.filter(|segment| segment.kind == PT_LOAD)
    }

    /// The value of each dynamic entry that has this tag.
    pub fn values(&self, tag: u64) -> impl Iterator<Item = u64> {
        let entries = self.dynamic.iter().filter(move |entry| entry.tag == tag);
        entries.map(|entry| entry.value)
    }

    pub fn value(&self, tag: u64) -> Option<u64> {
        self.values(tag).next()
    }

    pub fn string(&self, offset: u64) -> Option<String> {
        self.strings.get(offset as usize..).map(text_up_to_zero)
    }

    /// Where the string table is in the file.
    pub fn strings_offset(&self) -> Option<u64> {
        let address = self.value(DT_STRTAB)?;
        for segment in self.loaded_segments() {
            if address >= segment.address && address - segment.address < segment.file_size {
                return segment.offset.checked_add(address - segment.address);
            }
        }
        None
    }

    fn contents<'a>(&self, data: impl ReadRef<'a>, kind: u64) -> Option<&'a [u8]> {
        let segment = self.segment(kind)?;
        data.read_bytes_at(segment.offset, segment.file_size).ok()
    }

    fn read_dynamic<'a>(&self, data: impl ReadRef<'a>) -> Vec<DynamicEntry> {
        let table = self.contents(data, PT_DYNAMIC).unwrap_or_default();

        let mut entries = Vec::new();
        for entry in table.chunks_exact(self.encoding.dynamic_entry_size()) {
            let tag = self.encoding.read(entry, D_TAG);
            if tag == DT_NULL {
                break;
            }
            let value = self.encoding.read(entry, D_VAL);
            entries.push(DynamicEntry { tag, value });
        }
        entries
    }

    fn read_strings<'a>(&self, data: impl ReadRef<'a>) -> Option<&'a [u8]> {
        let size = self.value(DT_STRSZ)?;
        data.read_bytes_at(self.strings_offset()?, size).ok()
    }
}

fn read_segments<'a>(
    data: impl ReadRef<'a>,
    encoding: ElfEncoding,
    file_header: &[u8],
) -> Option<Vec<Segment>> {
    let header_size = encoding.program_header_size();
    let table_offset = encoding.read(file_header, E_PHOFF);
    let table_size = encoding.read(file_header, E_PHNUM) * header_size as u64;
    let table = data.read_bytes_at(table_offset, table_size).ok()?;

    let mut segments = Vec::new();
    for header in table.chunks_exact(header_size) {
        segments.push(Segment {
            kind: encoding.read(header, P_TYPE),
            flags: encoding.read(header, P_FLAGS),
            offset: encoding.read(header, P_OFFSET),
            address: encoding.read(header, P_VADDR),
            file_size: encoding.read(header, P_FILESZ),
            memory_size: encoding.read(header, P_MEMSZ),
            alignment: encoding.read(header, P_ALIGN),
        });
    }
    Some(segments)
}

fn text_up_to_zero(bytes: &[u8]) -> String {
    let end = memchr::memchr(0, bytes).unwrap_or(bytes.len());
    String::from_utf8_lossy(&bytes[..end]).into_owned()
}
