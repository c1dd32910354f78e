//! What the file name of a library says. Case is ignored, as it is on Windows.

/// The libraries of the C and C++ runtimes, by their names without `.so` or `.dll`.
const RUNTIME: &[&str] = &[
    "libanl",
    "libasan",
    "libatomic",
    "libc",
    "libc++",
    "libc++abi",
    "libdl",
    "libgcc_s",
    "libgfortran",
    "libgomp",
    "liblsan",
    "libm",
    "libmvec",
    "libpsxscl",
    "libpthread",
    "libquadmath",
    "libresolv",
    "librt",
    "libssp",
    "libstdc++",
    "libtsan",
    "libubsan",
    "libutil",
    "libwinpthread",
];

/// The DLLs that come with Windows.
const WINDOWS: &[&str] = &[
    "advapi32", "bcrypt", "comctl32", "comdlg32", "crypt32", "dbghelp", "gdi32", "imm32",
    "iphlpapi", "kernel32", "msvcrt", "netapi32", "ntdll", "ole32", "oleaut32", "opengl32",
    "psapi", "rpcrt4", "secur32", "setupapi", "shell32", "shlwapi", "ucrtbase", "user32",
    "userenv", "uxtheme", "version", "winmm", "ws2_32", "wsock32",
];

/// The name prefixes of dynamic linkers and of libgcc's variants.
const RUNTIME_NAME_STARTS: &[&str] = &["ld-", "ld64", "ld.so", "libgcc_s_"];

const API_SET_START: &str = "api-ms-win-";

/// The name of the file that an import asks for, which may have been given as a whole path.
pub fn file_name(import: &str) -> String {
    let name = import.rsplit('/').next().unwrap_or(import);
    name.to_ascii_lowercase()
}

/// What all versions and forms of a library have in common: `z` for `libz.so.1`, `libz.a` and
/// `libz-1.dll`. `None` if the name is not a library's.
pub fn stem(name: &str) -> Option<String> {
    let name = file_name(name);
    let mut stem = match name.split_once(".so.") {
        Some((stem, _)) => stem,
        None => [".so", ".dll", ".dll.a", ".a"]
            .iter()
            .find_map(|extension| name.strip_suffix(extension))?,
    };

    while let Some((start, version)) = stem.rsplit_once('-')
        && version.chars().all(|c| c.is_ascii_digit() || c == '.')
    {
        stem = start;
    }
    Some(stem.strip_prefix("lib").unwrap_or(stem).to_owned())
}

/// Whether the library comes with the compiler or with every system.
pub fn is_runtime(import: &str) -> bool {
    let name = file_name(import);
    let stem = name.split('.').next().unwrap_or_default();
    let unversioned = match stem.rsplit_once('-') {
        Some((start, version)) if version.parse::<u32>().is_ok() => start,
        _ => stem,
    };

    let has_runtime_start = RUNTIME_NAME_STARTS
        .iter()
        .any(|start| name.starts_with(start));
    RUNTIME.contains(&unversioned) || has_runtime_start || comes_with_windows(import)
}

pub fn comes_with_windows(import: &str) -> bool {
    let name = file_name(import);
    let is_listed = |stem| WINDOWS.contains(&stem);
    name.starts_with(API_SET_START) || name.strip_suffix(".dll").is_some_and(is_listed)
}

#[cfg(test)]
mod tests {
    use super::stem;

    #[test]
    fn the_stem_has_no_version_and_no_extension() {
        for name in ["libglib-2.0.so.0", "/lib/libglib.a", "LIBGLIB-2.0-0.DLL"] {
            assert_eq!(stem(name).as_deref(), Some("glib"));
        }
        assert_eq!(stem("notes.some"), None);
    }
}
