//! Where the fields of ELF's structures are, for both word sizes and both byte orders.

use crate::fs::LazyContent;

/// A field's offset within its structure and its size, for 32-bit and for 64-bit files.
#[derive(Clone, Copy)]
pub struct ElfField([(usize, usize); 2]);

pub const E_MACHINE: ElfField = ElfField([(18, 2), (18, 2)]);
pub const E_PHOFF: ElfField = ElfField([(28, 4), (32, 8)]);
pub const E_SHOFF: ElfField = ElfField([(32, 4), (40, 8)]);
pub const E_PHNUM: ElfField = ElfField([(44, 2), (56, 2)]);
pub const E_SHNUM: ElfField = ElfField([(48, 2), (60, 2)]);

pub const P_TYPE: ElfField = ElfField([(0, 4), (0, 4)]);
pub const P_FLAGS: ElfField = ElfField([(24, 4), (4, 4)]);
pub const P_OFFSET: ElfField = ElfField([(4, 4), (8, 8)]);
pub const P_VADDR: ElfField = ElfField([(8, 4), (16, 8)]);
pub const P_PADDR: ElfField = ElfField([(12, 4), (24, 8)]);
pub const P_FILESZ: ElfField = ElfField([(16, 4), (32, 8)]);
pub const P_MEMSZ: ElfField = ElfField([(20, 4), (40, 8)]);
pub const P_ALIGN: ElfField = ElfField([(28, 4), (48, 8)]);

pub const SH_TYPE: ElfField = ElfField([(4, 4), (4, 4)]);
pub const SH_ADDR: ElfField = ElfField([(12, 4), (16, 8)]);
pub const SH_OFFSET: ElfField = ElfField([(16, 4), (24, 8)]);
pub const SH_SIZE: ElfField = ElfField([(20, 4), (32, 8)]);
pub const SH_ADDRALIGN: ElfField = ElfField([(32, 4), (48, 8)]);

/// Any 32 bits.
pub const WORD: ElfField = ElfField([(0, 4), (0, 4)]);

pub const D_TAG: ElfField = ElfField([(0, 4), (0, 8)]);
pub const D_VAL: ElfField = ElfField([(4, 4), (8, 8)]);

pub const PT_LOAD: u64 = 1;
pub const PT_DYNAMIC: u64 = 2;
pub const PT_INTERP: u64 = 3;
pub const PT_NOTE: u64 = 4;
pub const PT_PHDR: u64 = 6;
pub const PT_GNU_PROPERTY: u64 = 0x6474_e553;

pub const PF_WRITE: u64 = 2;
pub const PF_READ: u64 = 4;

pub const SHT_STRTAB: u64 = 3;
pub const SHT_HASH: u64 = 5;
pub const SHT_DYNAMIC: u64 = 6;
pub const SHT_NOTE: u64 = 7;
pub const SHT_NOBITS: u64 = 8;
pub const SHT_DYNSYM: u64 = 11;
pub const SHT_GNU_HASH: u64 = 0x6fff_fff6;

pub const DT_NULL: u64 = 0;
pub const DT_NEEDED: u64 = 1;
pub const DT_HASH: u64 = 4;
pub const DT_STRTAB: u64 = 5;
pub const DT_SYMTAB: u64 = 6;
pub const DT_STRSZ: u64 = 10;
pub const DT_RPATH: u64 = 15;
pub const DT_RUNPATH: u64 = 29;
pub const DT_GNU_HASH: u64 = 0x6fff_fef5;
pub const DT_FLAGS_1: u64 = 0x6fff_fffb;
pub const DT_MIPS_RLD_MAP_REL: u64 = 0x7000_0035;

pub const DF_1_PIE: u64 = 0x0800_0000;

pub const EM_386: u64 = 3;
pub const EM_MIPS: u64 = 8;
pub const EM_X86_64: u64 = 62;
pub const EM_AARCH64: u64 = 183;

/// How a file writes its numbers.
#[derive(Clone, Copy)]
pub struct ElfEncoding {
    pub is_64_bit: bool,
    pub is_big_endian: bool,
}

impl ElfEncoding {
    pub fn file_header_size(self) -> usize {
        if self.is_64_bit { 64 } else { 52 }
    }

    pub fn program_header_size(self) -> usize {
        if self.is_64_bit { 56 } else { 32 }
    }

    pub fn section_header_size(self) -> usize {
        if self.is_64_bit { 64 } else { 40 }
    }

    pub fn symbol_size(self) -> usize {
        if self.is_64_bit { 24 } else { 16 }
    }

    pub fn dynamic_entry_size(self) -> usize {
        if self.is_64_bit { 16 } else { 8 }
    }

    /// Reads one field. `structure` must be long enough to hold it.
    pub fn read(self, structure: &[u8], field: ElfField) -> u64 {
        let (offset, size) = field.0[usize::from(self.is_64_bit)];

        let mut bytes = [0; 8];
        bytes[..size].copy_from_slice(&structure[offset..offset + size]);
        if self.is_big_endian {
            bytes[..size].reverse();
        }
        u64::from_le_bytes(bytes)
    }

    /// As [`Self::write`], for the structure at `position` in a file. `None` if the file is too short.
    #[must_use]
    pub fn write_in_file(
        self,
        content: &mut LazyContent,
        position: usize,
        fields: &[(ElfField, u64)],
    ) -> Option<()> {
        for &(field, value) in fields {
            let (offset, size) = field.0[usize::from(self.is_64_bit)];
            let mut structure = vec![0; offset + size];
            self.write(&mut structure, field, value);
            content.put(position.checked_add(offset)?, structure.split_off(offset))?;
        }
        Some(())
    }

    pub fn write(self, structure: &mut [u8], field: ElfField, value: u64) {
        let (offset, size) = field.0[usize::from(self.is_64_bit)];

        let bytes = &mut structure[offset..offset + size];
        bytes.copy_from_slice(&value.to_le_bytes()[..size]);
        if self.is_big_endian {
            bytes.reverse();
        }
    }
}
