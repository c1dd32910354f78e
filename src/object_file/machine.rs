//! The machine that a binary is built for, or that a GNU triplet names.

use super::elf::ElfFile;
use crate::triplet::{LINUX, TargetMachine, WINDOWS};
use std::fmt;

/// A family of processors: its name, its ELF machine number, and the prefixes of its
/// [`TargetMachine::cpu_family`] values.
type CpuFamily = (&'static str, u64, &'static [&'static str]);

/// The first match counts.
const CPU_FAMILIES: &[CpuFamily] = &[
    ("x86-64", 62, &["x86_64"]),
    ("x86", 3, &["x86"]),
    ("AArch64", 183, &["aarch64"]),
    ("ARM", 40, &["arm"]),
    ("RISC-V", 243, &["riscv"]),
    ("PowerPC64", 21, &["ppc64"]),
    ("PowerPC", 20, &["ppc"]),
    ("MIPS", 8, &["mips"]),
    ("s390", 22, &["s390"]),
    ("LoongArch", 258, &["loongarch"]),
    ("SPARC", 43, &["sparc"]),
    ("SPARC", 2, &[]),
    ("SPARC", 18, &[]),
    ("m68k", 4, &["m68k"]),
    ("SuperH", 42, &["sh4"]),
    ("Alpha", 0x9026, &["alpha"]),
    ("PA-RISC", 15, &["parisc"]),
    ("Itanium", 50, &["ia64"]),
    ("AVR", 83, &["avr"]),
    ("MSP430", 105, &["msp430"]),
    ("Xtensa", 94, &["xtensa"]),
    ("MicroBlaze", 189, &["microblaze"]),
    ("OpenRISC", 92, &["or1k"]),
];

/// The ELF machine numbers that fit any target: none (data), CUDA, AMD's GPUs and BPF.
const PORTABLE_MACHINE_NUMBERS: [u64; 4] = [0, 190, 224, 247];

/// The pairs of families that one processor can run and one compiler can build for.
const MULTILIB_PAIRS: [[&str; 2]; 2] = [["x86", "x86-64"], ["PowerPC", "PowerPC64"]];

const GLIBC: &str = "glibc";
const OTHER_CPU: &str = "an unknown processor";

/// The families whose byte order a triplet tells for certain.
const KNOWN_BYTE_ORDERS: &[&str] = &[
    "AArch64",
    "ARM",
    "LoongArch",
    "MIPS",
    "PowerPC",
    "PowerPC64",
    "RISC-V",
    "x86",
    "x86-64",
];

const C_LIBRARIES_BY_TRIPLET: &[(&str, &str)] = &[
    ("-linux-gnu", GLIBC),
    ("-linux-musl", "musl"),
    ("-linux-uclibc", "uClibc"),
    ("-linux-android", "Bionic"),
];

/// A part of the dynamic linker's path, and the C library for Linux that it belongs to.
const C_LIBRARIES_BY_INTERPRETER: &[(&str, &str)] = &[
    ("/ld-linux", GLIBC),
    ("/ld-musl", "musl"),
    ("-uClibc", "uClibc"),
    ("/system/bin/linker", "Bionic"),
];

const SYSTEMS_BY_INTERPRETER: &[(&str, &str)] = &[
    ("/ld-elf.so", "FreeBSD"),
    ("/ld.elf_so", "NetBSD"),
    ("/libexec/ld.so", "OpenBSD"),
];

/// The machine that code runs on. A field is `None` where the file or the triplet does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Machine {
    cpu: &'static str,
    bits: Option<u8>,
    is_big_endian: Option<bool>,
    system: Option<&'static str>,
    c_library: Option<&'static str>,
}

impl Machine {
    /// The machine that crossmill runs on. It may have several C libraries.
    pub fn this_one() -> Self {
        let cpu = std::env::consts::ARCH;
        let cpu = if cpu == "x86" { "i686" } else { cpu };
        Self {
            bits: Some(usize::BITS as u8),
            is_big_endian: Some(cfg!(target_endian = "big")),
            ..Self::of_triplet(&format!("{cpu}-linux"))
        }
    }

    pub fn of_triplet(triplet: &str) -> Self {
        let target = TargetMachine::from_triplet(triplet);
        let cpu = target.cpu_family();
        let is_family = |family: &&CpuFamily| family.2.iter().any(|start| cpu.starts_with(start));
        let family = CPU_FAMILIES.iter().find(is_family);
        let has_known_byte_order = family.is_some_and(|it| KNOWN_BYTE_ORDERS.contains(&it.0));

        Self {
            cpu: family.map_or(OTHER_CPU, |family| family.0),
            bits: bits_of_triplet(&target.cpu, triplet),
            is_big_endian: has_known_byte_order.then(|| target.is_big_endian()),
            system: target.system_label(),
            c_library: look_up(C_LIBRARIES_BY_TRIPLET, triplet),
        }
    }

    /// The machine that a directory or a tool is named after, as `arm-none-eabi-gcc` is.
    pub fn named_in(name: &str) -> Option<Self> {
        let machine = Self::of_triplet(name);
        let is_triplet = machine.system.is_some() || machine.cpu != OTHER_CPU;
        is_triplet.then_some(machine)
    }

    /// `None` if the file holds no code for a processor.
    pub(super) fn of_elf(file: &ElfFile) -> Option<Self> {
        if PORTABLE_MACHINE_NUMBERS.contains(&file.machine_number) {
            return None;
        }
        let mut families = CPU_FAMILIES.iter();
        let family = families.find(|family| family.1 == file.machine_number);

        let interpreter = file.interpreter.as_deref().unwrap_or_default();
        let mut c_library = look_up(C_LIBRARIES_BY_INTERPRETER, interpreter);
        if file.needed().iter().any(|name| name == "libc.so.6") {
            c_library = Some(GLIBC);
        }

        let system = match file.os_abi {
            2 => Some("NetBSD"),
            6 => Some("Solaris"),
            9 => Some("FreeBSD"),
            12 => Some("OpenBSD"),
            _ if c_library.is_some() => Some(LINUX),
            _ => look_up(SYSTEMS_BY_INTERPRETER, interpreter),
        };
        Some(Self {
            cpu: family.map_or(OTHER_CPU, |family| family.0),
            bits: Some(if file.encoding.is_64_bit { 64 } else { 32 }),
            is_big_endian: Some(file.encoding.is_big_endian),
            system,
            c_library,
        })
    }

    /// From the number in a PE or COFF header.
    pub(super) fn of_coff(number: u16) -> Option<Self> {
        let triplet = match number {
            0x014c => "i686-windows",
            0x8664 => "x86_64-windows",
            0x01c0 | 0x01c2 | 0x01c4 => "arm-windows",
            0xaa64 => "aarch64-windows",
            _ => return None,
        };
        Some(Self::of_triplet(triplet))
    }

    pub fn is_windows(self) -> bool {
        self.system == Some(WINDOWS)
    }

    /// Whether the two machines agree in every field that both know.
    pub fn agrees_with(self, other: Self) -> bool {
        self.is_variant_of(other)
            && self.cpu == other.cpu
            && agree(self.bits, other.bits)
            && agree(self.is_big_endian, other.is_big_endian)
    }

    /// Whether the processors are of one family, in any word size or byte order.
    pub fn has_processor_of(self, other: Self) -> bool {
        let has_both = |pair: &[&str; 2]| pair.contains(&self.cpu) && pair.contains(&other.cpu);
        self.cpu == other.cpu || MULTILIB_PAIRS.iter().any(has_both)
    }

    /// Whether one build of binutils handles the files of both.
    pub fn shares_tools_with(self, other: Self) -> bool {
        // An ELF file may not name its system, but the system is never Windows.
        self.has_processor_of(other) && self.is_windows() == other.is_windows()
    }

    /// Whether one compiler may have libraries for both, in other word sizes or byte orders.
    pub fn is_variant_of(self, other: Self) -> bool {
        self.shares_tools_with(other)
            && agree(self.system, other.system)
            && agree(self.c_library, other.c_library)
    }
}

/// "AArch64 (64-bit, Linux, glibc)".
impl fmt::Display for Machine {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut details = Vec::new();
        if let Some(bits) = self.bits {
            details.push(format!("{bits}-bit"));
        }
        if self.is_big_endian == Some(true) {
            details.push("big-endian".into());
        }
        details.push(self.system.unwrap_or("ELF").into());
        if let Some(c_library) = self.c_library {
            details.push(c_library.into());
        }
        write!(out, "{} ({})", self.cpu, details.join(", "))
    }
}

fn bits_of_triplet(cpu: &str, triplet: &str) -> Option<u8> {
    // Some systems for 64-bit processors have 32-bit pointers, and for MIPS that is the default.
    if triplet.ends_with("x32") || triplet.ends_with("ilp32") || triplet.ends_with("abin32") {
        return Some(32);
    }
    if cpu.starts_with("mips") && cpu.contains("64") && !triplet.ends_with("abi64") {
        return None;
    }

    let has_32_bits = ["arm", "i386", "i486", "i586", "i686", "mips", "riscv32"];
    if cpu.contains("64") || cpu == "s390x" {
        Some(64)
    } else if has_32_bits.iter().any(|start| cpu.starts_with(start)) {
        Some(32)
    } else {
        None
    }
}

fn look_up(table: &[(&str, &'static str)], text: &str) -> Option<&'static str> {
    let (_, meaning) = table.iter().find(|(part, _)| text.contains(part))?;
    Some(meaning)
}

fn agree<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.is_none() || other.is_none() || one == other
}

#[cfg(test)]
mod tests {
    use super::Machine;

    fn agree(one: &str, other: &str) -> bool {
        Machine::of_triplet(one).agrees_with(Machine::of_triplet(other))
    }

    #[test]
    fn triplets_differ_by_processor_word_size_byte_order_and_system() {
        let different = [
            ("aarch64-linux-gnu", "arm-linux-gnueabihf"),
            ("x86_64-linux-gnux32", "x86_64-linux-gnu"),
            ("riscv32-unknown-elf", "riscv64-unknown-elf"),
            ("mips-linux-gnu", "mipsel-linux-gnu"),
            ("powerpc64-linux-gnu", "powerpc64le-linux-gnu"),
            ("x86_64-unknown-freebsd14", "x86_64-linux-gnu"),
            ("x86_64-linux-musl", "x86_64-linux-gnu"),
        ];
        for (one, other) in different {
            assert!(!agree(one, other), "{one}");
        }

        assert!(agree("armv7b-linux-gnueabi", "armeb-linux-gnueabi"));
        assert!(Machine::named_in("share").is_none());
        assert!(agree("x86_64-nt64-midipix", "x86_64-w64-mingw32"));
        assert!(agree("armv7l-none-linux-gnueabi", "arm-linux-gnueabi"));
    }
}
