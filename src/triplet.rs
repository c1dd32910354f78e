//! What a GNU triplet says about a machine, and what other tools call that machine.

/// A system: the part of a triplet that names it, its kind, and its name in messages.
/// The first match counts.
const SYSTEMS: &[(&str, OperatingSystem, &str)] = &[
    ("mingw", OperatingSystem::Windows, WINDOWS),
    ("windows", OperatingSystem::Windows, WINDOWS),
    ("linux", OperatingSystem::Linux, LINUX),
    ("cygwin", OperatingSystem::Cygwin, WINDOWS),
    ("darwin", OperatingSystem::Darwin, "macOS"),
    ("freebsd", OperatingSystem::FreeBsd, "FreeBSD"),
    ("netbsd", OperatingSystem::NetBsd, "NetBSD"),
    ("openbsd", OperatingSystem::OpenBsd, "OpenBSD"),
    ("midipix", OperatingSystem::Midipix, WINDOWS),
    ("msys", OperatingSystem::Other, WINDOWS),
    ("solaris", OperatingSystem::Other, "Solaris"),
    ("none", OperatingSystem::Other, "bare metal"),
    ("elf", OperatingSystem::Other, "bare metal"),
];

pub const WINDOWS: &str = "Windows";
pub const LINUX: &str = "Linux";

/// The prefix of a processor's name, and its family as Meson names it. The first match counts. Any
/// other processor's family is its own name.
const CPU_FAMILIES: &[(&str, &str)] = &[
    ("aarch64", "aarch64"),
    ("alpha", "alpha"),
    ("amd64", "x86_64"),
    ("arc", "arc"),
    ("arm64", "aarch64"),
    ("arm", "arm"),
    ("csky", "csky"),
    ("e2k", "e2k"),
    ("hppa", "parisc"),
    ("microblaze", "microblaze"),
    ("mips64", "mips64"),
    ("mipsisa64", "mips64"),
    ("mips", "mips"),
    ("powerpc64", "ppc64"),
    ("powerpc", "ppc"),
    ("ppc64", "ppc64"),
    ("ppc", "ppc"),
    ("riscv32", "riscv32"),
    ("riscv64", "riscv64"),
    ("sh2", "sh4"),
    ("sh3", "sh4"),
    ("sh4", "sh4"),
    ("sparc64", "sparc64"),
    ("sparc", "sparc"),
    ("thumb", "arm"),
    ("x86_64", "x86_64"),
    ("xtensa", "xtensa"),
];

/// The families that are big-endian, unless the processor's name ends in `el` or `le`.
const BIG_ENDIAN_FAMILIES: [&str; 12] = [
    "m68k",
    "microblaze",
    "mips",
    "mips64",
    "or1k",
    "parisc",
    "ppc",
    "ppc64",
    "s390",
    "s390x",
    "sparc",
    "sparc64",
];

/// The system that a machine runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperatingSystem {
    Cygwin,
    Darwin,
    FreeBsd,
    Linux,
    Midipix,
    NetBsd,
    OpenBsd,
    Windows,
    /// Bare metal, or a system that is not listed here.
    Other,
}

/// The machine that a toolchain makes programs for.
#[derive(Clone, Debug)]
pub struct TargetMachine {
    pub triplet: String,
    /// The triplet's first part, such as `armv7l`.
    pub cpu: String,
    pub system: OperatingSystem,
}

impl TargetMachine {
    pub fn from_triplet(triplet: &str) -> Self {
        let known = SYSTEMS.iter().find(|(part, ..)| triplet.contains(part));
        Self {
            triplet: triplet.into(),
            cpu: triplet.split('-').next().unwrap_or_default().into(),
            system: known.map_or(OperatingSystem::Other, |(_, system, _)| *system),
        }
    }

    /// The processor's family as Meson spells it, such as `x86` for `i686`.
    pub fn cpu_family(&self) -> &str {
        if matches!(
            self.cpu.as_str(),
            "i386" | "i486" | "i586" | "i686" | "i786"
        ) {
            return "x86";
        }
        if matches!(self.cpu.as_str(), "sh" | "sh1" | "sheb" | "shl" | "shle") {
            return "sh4";
        }
        for (start, family) in CPU_FAMILIES {
            if self.cpu.starts_with(start) {
                return family;
            }
        }
        &self.cpu
    }

    pub fn is_big_endian(&self) -> bool {
        if BIG_ENDIAN_FAMILIES.contains(&self.cpu_family()) {
            return !self.cpu.ends_with("el") && !self.cpu.ends_with("le");
        }

        // The big-endian members of the other families are named like `armv7b` or `aarch64_be`.
        let cpu = self.cpu.trim_start_matches("thumb");
        cpu.ends_with('b') || cpu.ends_with("be") || cpu.contains("ebv")
    }

    /// The system's name in messages. `None` unless a part after the processor names a system.
    pub fn system_label(&self) -> Option<&'static str> {
        let parts = || self.triplet.split('-').skip(1);
        let mut systems = SYSTEMS.iter();
        let (.., label) = systems.find(|(name, ..)| parts().any(|part| part.starts_with(name)))?;
        Some(label)
    }

    /// The processor's name in Go, which OCI images use too.
    pub fn go_architecture(&self) -> &str {
        match (self.cpu_family(), self.is_big_endian()) {
            ("aarch64", _) => "arm64",
            ("loongarch64", _) => "loong64",
            ("mips", false) => "mipsle",
            ("mips64", false) => "mips64le",
            ("ppc64", false) => "ppc64le",
            ("x86", _) => "386",
            ("x86_64", _) => "amd64",
            (family, _) => family,
        }
    }

    /// Whether its programs and shared libraries are Windows' PE files.
    pub fn has_pe_programs(&self) -> bool {
        matches!(
            self.system,
            OperatingSystem::Windows | OperatingSystem::Cygwin | OperatingSystem::Midipix
        )
    }

    /// The value of `CMAKE_SYSTEM_NAME`.
    pub fn cmake_system_name(&self) -> &'static str {
        match self.system {
            OperatingSystem::Cygwin => "CYGWIN",
            OperatingSystem::Darwin => "Darwin",
            OperatingSystem::FreeBsd => "FreeBSD",
            OperatingSystem::Linux => "Linux",
            OperatingSystem::Midipix => "Midipix",
            OperatingSystem::NetBsd => "NetBSD",
            OperatingSystem::OpenBsd => "OpenBSD",
            OperatingSystem::Windows => "Windows",
            OperatingSystem::Other => "Generic",
        }
    }

    /// The value of `system` in Meson's cross file.
    pub fn meson_system_name(&self) -> String {
        match self.system {
            OperatingSystem::Other => "none".into(),
            _ => self.cmake_system_name().to_lowercase(),
        }
    }

    /// The program of qemu-user that runs Linux programs for this processor.
    pub fn qemu_program(&self) -> String {
        let cpu = match (self.cpu_family(), self.is_big_endian()) {
            ("aarch64", true) => "aarch64_be",
            ("arm", true) => "armeb",
            ("microblaze", false) => "microblazeel",
            ("mips", false) => "mipsel",
            ("mips64", false) => "mips64el",
            ("parisc", _) => "hppa",
            ("ppc64", false) => "ppc64le",
            ("sh4", true) => "sh4eb",
            ("sparc", _) if self.cpu == "sparcv9" => "sparc32plus",
            ("x86", _) => "i386",
            ("xtensa", true) => "xtensaeb",
            (family, _) => family,
        };
        format!("qemu-{cpu}")
    }
}

#[cfg(test)]
mod tests {
    use super::TargetMachine;

    #[test]
    fn a_triplet_gives_the_family_the_byte_order_and_the_emulator() {
        let cases = [
            ("aarch64-linux-gnu", "aarch64", false, "qemu-aarch64"),
            ("armv7l-linux-musleabihf", "arm", false, "qemu-arm"),
            ("armeb-linux-gnueabi", "arm", true, "qemu-armeb"),
            ("i686-linux-gnu", "x86", false, "qemu-i386"),
            ("mipsel-linux-gnu", "mips", false, "qemu-mipsel"),
            ("powerpc64le-linux-gnu", "ppc64", false, "qemu-ppc64le"),
            ("alphaev67-linux-gnu", "alpha", false, "qemu-alpha"),
            ("armv7b-linux-gnueabi", "arm", true, "qemu-armeb"),
            ("armebv7r-none-eabi", "arm", true, "qemu-armeb"),
            ("thumb-none-eabi", "arm", false, "qemu-arm"),
            ("sh4aeb-linux-gnu", "sh4", true, "qemu-sh4eb"),
            ("sh4a-linux-gnu", "sh4", false, "qemu-sh4"),
            ("sparcv9-linux-gnu", "sparc", true, "qemu-sparc32plus"),
            ("sparc64-linux-gnu", "sparc64", true, "qemu-sparc64"),
            ("s390x-linux-gnu", "s390x", true, "qemu-s390x"),
        ];
        for (triplet, family, is_big_endian, qemu) in cases {
            let machine = TargetMachine::from_triplet(triplet);

            assert_eq!(machine.cpu_family(), family);
            assert_eq!(machine.is_big_endian(), is_big_endian, "{triplet}");
            assert_eq!(machine.qemu_program(), qemu);
        }
    }
}
