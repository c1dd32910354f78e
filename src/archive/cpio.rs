//! Reads a cpio stream in one of its two portable forms, and hands its members to a [`TargetDir`].

use super::target_dir::{MemberHeader, TargetDir, UnpackLimits};
use anyhow::{Context, Result, bail, ensure};
use filetime::FileTime;
use nix::libc::{S_IFDIR, S_IFIFO, S_IFLNK, S_IFMT, S_IFREG};
use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

const DAMAGED: &str = "it is truncated or damaged";
const LAST_MEMBER: &str = "TRAILER!!!";
const MAX_NAME_BYTES: u64 = 64 * 1024;

/// The signature of POSIX's form, whose numbers are octal.
const OCTAL_FORM: &[u8] = b"070707";
/// The signatures of System V's form, without and with checksums.
const HEXADECIMAL_FORMS: [&[u8]; 2] = [b"070701", b"070702"];

pub(super) fn has_signature(head: &[u8]) -> bool {
    let mut signatures = HEXADECIMAL_FORMS.into_iter().chain([OCTAL_FORM]);
    signatures.any(|signature| head.starts_with(signature))
}

pub(super) fn unpack_cpio(mut stream: impl Read, into: &Path, limits: UnpackLimits) -> Result<()> {
    let mut target = TargetDir::new(into, limits)?;
    let mut names_by_file: HashMap<[u64; 2], Vec<PathBuf>> = HashMap::new();

    loop {
        let header = CpioHeader::read(&mut stream).context(DAMAGED)?;
        let member = &header.member;
        if member.name == Path::new(LAST_MEMBER) {
            return target.finish();
        }

        target.admit(member.size)?;
        let mut content = stream.by_ref().take(member.size);
        match member.mode & S_IFMT {
            S_IFDIR => target.directory(member)?,
            S_IFLNK => target.symlink(&member.name, &read_name(&mut content, member.size)?)?,
            S_IFIFO => target.fifo(&member.name)?,
            S_IFREG if header.link_count > 1 => {
                let names = names_by_file.entry(header.identity).or_default();
                unpack_linked_file(member, &mut content, names, &mut target)?;
            }
            S_IFREG => target.file(member, &mut content)?,
            _ => {}
        }

        io::copy(&mut content, &mut io::sink()).context(DAMAGED)?;
        skip_padding(&mut stream, member.size, header.alignment).context(DAMAGED)?;
    }
}

/// Unpacks one name of a hard-linked file. The archive may store the content under any one name,
/// and leave the others empty.
fn unpack_linked_file(
    member: &MemberHeader,
    content: impl Read,
    earlier_names: &mut Vec<PathBuf>,
    target: &mut TargetDir,
) -> Result<()> {
    match earlier_names.first() {
        Some(original) if member.size == 0 => target.hard_link(&member.name, original)?,
        _ => {
            target.file(member, content)?;
            for name in earlier_names.drain(..) {
                target.hard_link(&name, &member.name)?;
            }
        }
    }
    earlier_names.push(member.name.clone());
    Ok(())
}

struct CpioHeader {
    member: MemberHeader,
    /// The file's device and inode.
    identity: [u64; 2],
    link_count: u64,
    /// The content is padded to a multiple of this.
    alignment: u64,
}

impl CpioHeader {
    fn read(stream: &mut impl Read) -> Result<Self> {
        let mut signature = [0; OCTAL_FORM.len()];
        stream.read_exact(&mut signature)?;

        if signature == OCTAL_FORM {
            Self::read_octal(stream)
        } else if has_signature(&signature) {
            Self::read_hexadecimal(stream)
        } else {
            bail!("a member has no header")
        }
    }

    fn read_octal(stream: &mut impl Read) -> Result<Self> {
        let fields = read_numbers(stream, [6, 6, 6, 6, 6, 6, 6, 11, 6, 11], 8)?;
        let [
            device,
            inode,
            mode,
            _,
            _,
            link_count,
            _,
            time,
            name_size,
            size,
        ] = fields;

        Ok(Self {
            member: member(read_name(stream, name_size)?, size, mode, time),
            identity: [device, inode],
            link_count,
            alignment: 1,
        })
    }

    fn read_hexadecimal(stream: &mut impl Read) -> Result<Self> {
        const HEADER_BYTES: u64 = 110;
        const ALIGNMENT: u64 = 4;

        let [inode, mode, _, _, link_count, time, size] = read_numbers(stream, [8; 7], 16)?;
        let [major, minor, _, _, name_size, _] = read_numbers(stream, [8; 6], 16)?;
        let name = read_name(stream, name_size)?;
        skip_padding(stream, HEADER_BYTES + name_size, ALIGNMENT)?;

        Ok(Self {
            member: member(name, size, mode, time),
            identity: [(major << 32) | minor, inode],
            link_count,
            alignment: ALIGNMENT,
        })
    }
}

fn member(name: PathBuf, size: u64, mode: u64, time: u64) -> MemberHeader {
    MemberHeader {
        name,
        size,
        mode: mode as u32,
        modified: FileTime::from_unix_time(time as i64, 0),
    }
}

/// Reads one number for each of the `widths`, which count digits.
fn read_numbers<const N: usize>(
    stream: &mut impl Read,
    widths: [usize; N],
    radix: u32,
) -> Result<[u64; N]> {
    let mut numbers = [0; N];
    for (number, width) in numbers.iter_mut().zip(widths) {
        let mut digits = vec![0; width];
        stream.read_exact(&mut digits)?;
        *number = u64::from_str_radix(str::from_utf8(&digits)?, radix)?;
    }
    Ok(numbers)
}

/// Reads a member's name or a link's target. Only the name has a trailing zero byte.
fn read_name(stream: &mut impl Read, size: u64) -> Result<PathBuf> {
    ensure!(size <= MAX_NAME_BYTES, "a name is longer than any real one");

    let mut bytes = vec![0; size as usize];
    stream.read_exact(&mut bytes)?;
    bytes.retain(|&byte| byte != 0);
    Ok(OsString::from_vec(bytes).into())
}

fn skip_padding(stream: &mut impl Read, length: u64, alignment: u64) -> io::Result<()> {
    let padding = length.next_multiple_of(alignment) - length;
    stream.read_exact(&mut vec![0; padding as usize])
}

#[cfg(test)]
mod tests {
    use super::{LAST_MEMBER, S_IFLNK, S_IFREG, UnpackLimits, unpack_cpio};
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    const LIMITS: UnpackLimits = UnpackLimits {
        bytes: 100,
        members: 10,
    };

    /// A member's name, mode and content. All members have one inode, with two links.
    type Member<'a> = (&'a str, u32, &'a str);

    /// The content of a hard-linked file comes with its last name, as GNU cpio writes it.
    const MEMBERS: [Member; 4] = [
        ("first", S_IFREG | 0o644, ""),
        ("dir/second", S_IFREG | 0o644, "hello"),
        ("link", S_IFLNK | 0o777, "first"),
        (LAST_MEMBER, 0, ""),
    ];

    fn octal((name, mode, content): Member) -> String {
        let (name_size, size) = (name.len() + 1, content.len());
        let ids = [0, 1, mode, 0, 0, 2, 0]
            .map(|it| format!("{it:06o}"))
            .concat();
        format!(
            "070707{ids}{:011o}{name_size:06o}{size:011o}{name}\0{content}",
            1000
        )
    }

    fn hexadecimal((name, mode, content): Member) -> String {
        let pad = |text: &str| format!("{text:\0<0$}", text.len().next_multiple_of(4));
        let (name_size, size) = (name.len() as u32 + 1, content.len() as u32);
        let fields = [1, mode, 0, 0, 2, 1000, size, 0, 0, 0, 0, name_size, 0];
        let fields = fields.map(|it| format!("{it:08x}")).concat();
        pad(&format!("070701{fields}{name}\0")) + &pad(content)
    }

    #[test]
    fn both_forms_give_files_links_and_times() {
        for form in [octal, hexadecimal] {
            let dir = tempfile::tempdir().unwrap();
            unpack_cpio(MEMBERS.map(form).concat().as_bytes(), dir.path(), LIMITS).unwrap();

            let link = dir.path().join("link");
            assert_eq!(link.read_link().unwrap(), Path::new("first"));
            assert_eq!(std::fs::read(&link).unwrap(), b"hello");
            let file = link.metadata().unwrap();
            assert_eq!((file.nlink(), file.mtime()), (2, 1000));
        }
    }

    #[test]
    fn an_archive_that_is_cut_off_anywhere_is_an_error() {
        let archive = MEMBERS.map(hexadecimal).concat();
        for length in 0..archive.len() {
            let dir = tempfile::tempdir().unwrap();
            let outcome = unpack_cpio(&archive.as_bytes()[..length], dir.path(), LIMITS);
            assert!(outcome.is_err(), "{length}");
        }
    }
}
