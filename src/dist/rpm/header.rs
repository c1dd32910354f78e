//! An RPM's header, which describes the package and each of its files, and the signature before it.

use super::members::{self, Member, MemberData};
use super::payload::{GZIP_LEVEL, Payload};
use crate::digest;
use anyhow::Result;
use indexmap::IndexSet;
use rpm::IndexTag::*;
use rpm::{
    Dependency, DigestAlgorithm, FileFlags, FileVerifyFlags, Header, HeaderEntry, IndexData,
    IndexTag, Lead, PackageMetadata, RpmFormat, SignatureHeaderBuilder,
};
use std::collections::BTreeSet;

/// rpm knows none of midipix's targets, and refuses to install another machine's packages.
pub const ARCHITECTURE: &str = "noarch";

/// The features of rpm that every package uses, each with the version that brought it.
const FEATURES: [(&str, &str); 3] = [
    ("CompressedFileNames", "3.0.4-1"),
    ("FileDigests", "4.6.0-1"),
    ("PayloadFilesHavePrefix", "4.0-1"),
];

/// A list of dependencies is stored under three tags: for the names, the versions and the flags.
type DependencyTags = [IndexTag; 3];
const PROVIDES: DependencyTags = [
    RPMTAG_PROVIDENAME,
    RPMTAG_PROVIDEVERSION,
    RPMTAG_PROVIDEFLAGS,
];
const REQUIRES: DependencyTags = [
    RPMTAG_REQUIRENAME,
    RPMTAG_REQUIREVERSION,
    RPMTAG_REQUIREFLAGS,
];
const RECOMMENDS: DependencyTags = [
    RPMTAG_RECOMMENDNAME,
    RPMTAG_RECOMMENDVERSION,
    RPMTAG_RECOMMENDFLAGS,
];

/// What an RPM says about its package.
pub struct PackageFacts<'a> {
    pub name: &'a str,
    pub version: String,
    pub release: String,
    pub summary: String,
    pub license: String,
    pub url: Option<&'a str>,
    /// The names of the packages that it needs to run.
    pub requires: Vec<&'a str>,
    /// The date of the package and of each file, in seconds since 1970.
    pub time: u32,
}

/// All that comes before the payload.
pub fn metadata(
    package: &PackageFacts,
    members: &[Member],
    payload: &Payload,
) -> Result<PackageMetadata> {
    let mut tags = Tags::default();
    tags.add_package(package);
    tags.add_relations(package, members);
    tags.add_files(members, package.time)?;
    tags.add_sizes(members);
    tags.add_payload(payload);

    let mut metadata = PackageMetadata {
        lead: Lead::new(package.name),
        signature: Header::new_empty(),
        header: Header::from_entries(tags.entries, RPMTAG_HEADERIMMUTABLE),
    };
    let header = metadata.header_bytes()?;
    metadata.signature = SignatureHeaderBuilder::new()
        .format(RpmFormat::V4)
        .set_content_length(header.len() as u64 + payload.size)
        .calculate_digests(&header)
        .build()?;
    Ok(metadata)
}

#[derive(Default)]
struct Tags {
    entries: Vec<HeaderEntry>,
}

impl Tags {
    fn add_package(&mut self, package: &PackageFacts) {
        self.text(RPMTAG_NAME, package.name);
        self.text(RPMTAG_VERSION, &package.version);
        self.text(RPMTAG_RELEASE, &package.release);
        self.text(RPMTAG_LICENSE, &package.license);
        self.numbers(RPMTAG_BUILDTIME, [package.time]);
        if let Some(url) = package.url {
            self.text(RPMTAG_URL, url);
        }

        self.texts(RPMTAG_HEADERI18NTABLE, ["C"]);
        self.translatable(RPMTAG_SUMMARY, &package.summary);
        self.translatable(RPMTAG_DESCRIPTION, &package.summary);
        self.translatable(RPMTAG_GROUP, "Unspecified");

        self.text(RPMTAG_ARCH, ARCHITECTURE);
        self.text(RPMTAG_OS, "linux");
        self.text(RPMTAG_ENCODING, "utf-8");
        // rpm takes a package without this tag for a source package.
        self.text(RPMTAG_SOURCERPM, "(none)");
    }

    fn add_relations(&mut self, package: &PackageFacts, members: &[Member]) {
        let version = format!("{}-{}", package.version, package.release);
        let mut provides = vec![Dependency::eq(package.name, &version)];
        let mut requires = Vec::from_iter(package.requires.iter().copied().map(Dependency::any));

        if members.iter().any(|member| member.file.entry.config) {
            provides.push(Dependency::config(package.name, &version));
            requires.push(Dependency::config(package.name, &version));
        }
        for (feature, since) in FEATURES {
            requires.push(Dependency::rpmlib(feature, since));
        }
        if members::are_large(members) {
            requires.push(Dependency::rpmlib("LargeFiles", "4.12.0-1"));
        }

        let mut users: BTreeSet<&str> = members.iter().map(Member::user).collect();
        let mut groups: BTreeSet<&str> = members.iter().map(Member::group).collect();
        users.remove("root");
        groups.remove("root");
        let mut accounts = Vec::from_iter(users.into_iter().map(Dependency::user));
        accounts.extend(groups.into_iter().map(Dependency::group));

        self.dependencies(PROVIDES, provides);
        self.dependencies(REQUIRES, requires);
        self.dependencies(RECOMMENDS, accounts);
    }

    /// Each of these tags is a list with one value for each member.
    fn add_files(&mut self, members: &[Member], time: u32) -> Result<()> {
        if members.is_empty() {
            return Ok(());
        }
        self.add_paths(members);

        let digests = members.iter().map(file_digest);
        self.texts(RPMTAG_FILEDIGESTS, digests.collect::<Result<Vec<_>>>()?);
        self.numbers(RPMTAG_FILEDIGESTALGO, [DigestAlgorithm::Sha2_256 as u32]);

        let modes = members.iter().map(|it| it.mode_with_type() as u16);
        self.add(RPMTAG_FILEMODES, IndexData::Int16(modes.collect()));
        self.numbers(RPMTAG_FILEINODES, members.iter().map(|it| it.inode));
        self.numbers(RPMTAG_FILEFLAGS, members.iter().map(file_flags));
        self.texts(RPMTAG_FILELINKTOS, members.iter().map(link_text));
        self.texts(RPMTAG_FILEUSERNAME, members.iter().map(Member::user));
        self.texts(RPMTAG_FILEGROUPNAME, members.iter().map(Member::group));

        let count = members.len();
        let verify_all = FileVerifyFlags::ALL_FLAGS.bits();
        self.numbers(RPMTAG_FILEMTIMES, vec![time; count]);
        self.numbers(RPMTAG_FILEVERIFYFLAGS, vec![verify_all; count]);
        self.numbers(RPMTAG_FILEDEVICES, vec![1; count]);
        self.add(RPMTAG_FILERDEVS, IndexData::Int16(vec![0; count]));
        self.texts(RPMTAG_FILELANGS, vec![""; count]);
        Ok(())
    }

    /// A path is stored as its last name, and a position in the list of directories.
    fn add_paths(&mut self, members: &[Member]) {
        let mut dirs = IndexSet::new();
        let mut dir_positions = Vec::new();
        let mut names = Vec::new();
        for member in members {
            let name_start = member.path.rfind('/').map_or(0, |slash| slash + 1);
            let (dir, name) = member.path.split_at(name_start);
            dir_positions.push(dirs.insert_full(dir).0 as u32);
            names.push(name);
        }

        self.texts(RPMTAG_DIRNAMES, dirs.iter().map(|dir| format!("/{dir}")));
        self.numbers(RPMTAG_DIRINDEXES, dir_positions);
        self.texts(RPMTAG_BASENAMES, names);
    }

    fn add_sizes(&mut self, members: &[Member]) {
        let total = members::installed_size(members);
        let sizes = members.iter().map(Member::size);

        if members::are_large(members) {
            self.add(RPMTAG_LONGSIZE, IndexData::Int64(vec![total]));
            self.add(RPMTAG_LONGFILESIZES, IndexData::Int64(sizes.collect()));
            return;
        }
        self.numbers(RPMTAG_SIZE, [total as u32]);
        if !members.is_empty() {
            self.numbers(RPMTAG_FILESIZES, sizes.map(|size| size as u32));
        }
    }

    fn add_payload(&mut self, payload: &Payload) {
        self.text(RPMTAG_PAYLOADFORMAT, "cpio");
        self.text(RPMTAG_PAYLOADCOMPRESSOR, "gzip");
        self.text(RPMTAG_PAYLOADFLAGS, &GZIP_LEVEL.to_string());
        self.texts(RPMTAG_PAYLOADSHA256, [&payload.sha256]);
        self.numbers(RPMTAG_PAYLOADSHA256ALGO, [DigestAlgorithm::Sha2_256 as u32]);
    }

    fn dependencies(
        &mut self,
        [names, versions, flags]: DependencyTags,
        mut list: Vec<Dependency>,
    ) {
        if list.is_empty() {
            return;
        }
        list.sort_by(|one, other| one.name.cmp(&other.name));
        self.texts(names, list.iter().map(|it| &it.name));
        self.texts(versions, list.iter().map(|it| &it.version));
        self.numbers(flags, list.iter().map(|it| it.flags.bits()));
    }

    fn text(&mut self, tag: IndexTag, text: &str) {
        self.add(tag, IndexData::StringTag(text.into()));
    }

    fn translatable(&mut self, tag: IndexTag, text: &str) {
        self.add(tag, IndexData::I18NString(vec![text.into()]));
    }

    fn texts(&mut self, tag: IndexTag, texts: impl IntoIterator<Item = impl Into<String>>) {
        let texts = texts.into_iter().map(Into::into);
        self.add(tag, IndexData::StringArray(texts.collect()));
    }

    fn numbers(&mut self, tag: IndexTag, numbers: impl IntoIterator<Item = u32>) {
        self.add(tag, IndexData::Int32(numbers.into_iter().collect()));
    }

    fn add(&mut self, tag: IndexTag, data: IndexData) {
        self.entries.push(HeaderEntry::new(tag.into(), data));
    }
}

/// Empty unless the member is a regular file.
fn file_digest(member: &Member) -> Result<String> {
    match &member.data {
        MemberData::File(data) => digest::of_file(&data.source),
        MemberData::LinkText(_) | MemberData::Empty => Ok(String::new()),
    }
}

/// Empty unless the member is a symbolic link.
fn link_text<'a>(member: &Member<'a>) -> &'a str {
    match member.data {
        MemberData::LinkText(text) => text,
        MemberData::File(_) | MemberData::Empty => "",
    }
}

/// An upgrade keeps a configuration file that the user has changed.
fn file_flags(member: &Member) -> u32 {
    if member.file.entry.config {
        (FileFlags::CONFIG | FileFlags::NOREPLACE).bits()
    } else {
        0
    }
}
