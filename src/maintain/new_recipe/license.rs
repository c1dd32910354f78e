//! Names a source's licence, as an SPDX expression, and says in a TODO what is uncertain about it.

use super::build_system::{BuildMethod, ChosenBuild};
use super::calls::calls;
use super::draft::Draft;
use super::gnu_licenses::{GnuFamily, GnuLicense, GnuNotice, Reach};
use super::license_notices::{Notices, canonical_expression, identifiers_in};
use super::license_texts::{LicenseTexts, says_much};
use super::source_files::{FilePurpose, SourceFiles, depth, purpose};
use crate::recipe::Var;
use crate::text;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const FILE_NAME_STARTS: &[&str] = &["license", "licence", "copying", "copyright", "unlicense"];

/// The limit on the texts that are compared with the known licences. Each comparison is slow.
const MAX_TEXTS: usize = 12;

pub fn add(draft: &mut Draft, source: &SourceFiles, build: Option<&ChosenBuild>) -> Result<()> {
    if let Some(declared) = build.and_then(declared_to_meson) {
        draft.set(Var::LICENSE, &declared);
        return Ok(());
    }

    let files = match build {
        Some(build) if license_files(source).is_empty() => &build.files,
        _ => source,
    };
    let mut finder = LicenseFinder {
        texts: LicenseTexts::load()?,
        notices: Notices::read(files),
        names: BTreeSet::new(),
        gnu_texts: BTreeMap::new(),
        doubts: Vec::new(),
    };

    finder.read_files(files, &license_files(files));
    if finder.has_found_nothing() {
        // The file at the top may only say that each folder has a licence of its own.
        finder.read_files(files, &license_files_of_folders(files));
    }
    if finder.has_found_nothing() {
        // A licence file may hold a notice in place of the licence's text.
        let notice = GnuNotice::in_text(&files.read_all(&license_files(files)));
        finder.notices.gnu.extend(notice);
        finder.take_from_code();
    }
    finder.write(draft);
    Ok(())
}

struct LicenseFinder {
    texts: LicenseTexts,
    notices: Notices,
    /// The SPDX identifiers that are settled.
    names: BTreeSet<String>,
    /// The GNU licences whose texts were found, each with what the note above it says.
    gnu_texts: BTreeMap<GnuLicense, Option<Reach>>,
    /// The uncertain points, for the TODO. Each follows "check LICENSE: ".
    doubts: Vec<String>,
}

impl LicenseFinder {
    fn has_found_nothing(&self) -> bool {
        self.names.is_empty() && self.gnu_texts.is_empty()
    }

    fn read_files(&mut self, files: &SourceFiles, paths: &[&Path]) {
        let mut to_read = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            let is_understood = index < MAX_TEXTS && self.read_text(&files.read(path));
            if !is_understood || depth(path) > 0 {
                to_read.push(path.display());
            }
        }
        if !to_read.is_empty() {
            self.doubts.push(format!("read {}", text::some_of(to_read)));
        }
    }

    /// Notes the licences in a text. Returns whether the text is a known licence and nothing else.
    fn read_text(&mut self, text: &str) -> bool {
        let recognized = self.texts.recognize(text);
        let mut is_known = !recognized.names.is_empty();
        self.names.extend(recognized.names);

        if let Some((license, note)) = GnuLicense::in_text(text) {
            is_known = !says_much(note);
            let reach = self.gnu_texts.entry(license).or_default();
            *reach = reach.or(Reach::in_note(note));
        }
        is_known && !recognized.is_doubtful
    }

    fn take_from_code(&mut self) {
        for notice in &self.notices.gnu {
            self.gnu_texts.insert(notice.license.clone(), None);
        }
        for tag in &self.notices.tags {
            let names = identifiers_in(tag).into_iter();
            self.names
                .extend(names.filter(|name| !name.contains("GPL")));
        }
        for opening in self.notices.other_openings.iter().take(MAX_TEXTS) {
            self.names.extend(self.texts.recognize(opening).names);
        }
    }

    fn settle_gnu_licenses(&mut self) {
        let texts = std::mem::take(&mut self.gnu_texts);

        // The LGPL is shipped with the text of the GPL, which it refers to.
        let has_lesser = texts.keys().any(|text| text.family == GnuFamily::Lesser);
        let only_accompanies = has_lesser && self.notices.of_family(GnuFamily::General).is_empty();

        for (license, noted_reach) in texts {
            if license.family == GnuFamily::General && only_accompanies {
                if self.notices.of_family(GnuFamily::Lesser).is_empty() {
                    self.doubts.push(format!("does {license} apply too?"));
                }
                continue;
            }
            let reach = noted_reach.unwrap_or_else(|| self.reach_by_code(&license));
            self.names.insert(license.with_reach(reach));
        }
    }

    /// Whether the code's notices allow later versions of the licence. Every notice must allow
    /// them.
    fn reach_by_code(&mut self, license: &GnuLicense) -> Reach {
        let notices = self.notices.of_family(license.family);
        let allows_later = |notice: &&&GnuNotice| notice.reach == Reach::OrLater;
        let allowing = notices.iter().filter(allows_later).count();

        if notices.is_empty() {
            let doubt = format!("nothing says whether versions after {license} apply");
            self.doubts.push(doubt);
        } else if allowing == notices.len() {
            return Reach::OrLater;
        } else if allowing > 0 {
            let total = notices.len();
            let doubt = format!("{allowing} of {total} files allow versions after {license}");
            self.doubts.push(doubt);
        }
        Reach::Only
    }

    fn write(mut self, draft: &mut Draft) {
        self.settle_gnu_licenses();
        if self.names.is_empty() {
            let doubts: String = self
                .doubts
                .iter()
                .map(|doubt| format!("; {doubt}"))
                .collect();
            return draft.todo(format!("set LICENSE: no known licence was found{doubts}"));
        }

        let expression = self
            .expression_in_code()
            .unwrap_or_else(|| self.conjunction());
        draft.set(Var::LICENSE, &expression);

        let found: BTreeSet<&str> = self.names.iter().map(|name| without_reach(name)).collect();
        let mut others = self.notices.names();
        others.retain(|name| !found.contains(without_reach(name)));
        if !others.is_empty() {
            let others = text::some_of(others);
            self.doubts.push(format!("some files name {others}"));
        }

        if !self.doubts.is_empty() {
            draft.todo(format!("check LICENSE: {}", self.doubts.join("; ")));
        }
    }

    /// The code's one SPDX tag, if that names exactly the licences that were found. It says how
    /// they combine, and with which exceptions.
    fn expression_in_code(&self) -> Option<String> {
        let [tag] = self.notices.tags.iter().collect::<Vec<_>>()[..] else {
            return None;
        };
        (identifiers_in(tag) == self.names).then(|| tag.clone())
    }

    fn conjunction(&mut self) -> String {
        if self.names.len() > 1 {
            let doubt = "do all of these apply, or one by choice?";
            self.doubts.push(doubt.into());
        }
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        names.join(" AND ")
    }
}

fn without_reach(name: &str) -> &str {
    name.trim_end_matches("-only").trim_end_matches("-or-later")
}

/// The licence in `meson.build`, if it is valid SPDX. Meson accepts any text, and `GPL2` does not
/// say whether later versions apply.
fn declared_to_meson(build: &ChosenBuild) -> Option<String> {
    if build.method != BuildMethod::Meson {
        return None;
    }

    let code = build.main_file();
    let declared = calls(&code, "project").first()?.keyword("license")?;
    canonical_expression(declared).filter(|canonical| canonical == declared)
}

/// The files at the top, or else those in the folder that the REUSE convention has for them.
fn license_files(files: &SourceFiles) -> Vec<&Path> {
    let mut paths = files.named(is_license_name);
    paths.retain(|path| depth(path) == 0);

    if paths.is_empty() {
        paths.extend(files.all().filter(|path| path.starts_with("LICENSES")));
    }
    paths
}

fn license_files_of_folders(files: &SourceFiles) -> Vec<&Path> {
    let mut paths = files.named(is_license_name);
    paths.retain(|path| depth(path) == 1 && purpose(path) == FilePurpose::Product);
    paths
}

fn is_license_name(name: &str) -> bool {
    let is_code = name.ends_with(".c") || name.ends_with(".h");
    !is_code && FILE_NAME_STARTS.iter().any(|start| name.starts_with(start))
}
