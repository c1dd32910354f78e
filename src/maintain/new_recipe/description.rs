//! Finds one line that says what a source is.

use super::build_system::ChosenBuild;
use super::calls::calls;
use super::source_files::{FilePurpose, SourceFiles, depth, purpose};
use regex::Regex;
use std::sync::LazyLock;

const MAX_CHARS: usize = 120;
const MIN_WORDS: usize = 2;

/// The number of README paragraphs that are searched. Later ones seldom describe the whole project.
const README_PARAGRAPHS: usize = 8;

/// The openings of paragraphs that are markup or cross-references.
const NOT_PROSE: &[&str] = &[
    "#",
    "<",
    ">",
    "|",
    "!",
    "[!",
    "..",
    "* ",
    "- ",
    "=",
    "```",
    "$",
    "See ",
    "Copyright",
];

/// The summary in a manual page, with the macros of mdoc or of man.
static MANUAL_SUMMARY: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?m)^\.Nd (.+)$|^\.SH "?NAME"?\n.*? \\?- (.+)$"#).expect("the pattern is valid")
});

/// `[text](address)` or `[text][label]` in Markdown.
static LINK: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\[([^\]]*)\](?:\([^)]*\)|\[[^\]]*\])?").expect("the pattern is valid")
});

/// A fenced block of Markdown.
static CODE_BLOCK: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?ms)^[ \t]*(?:```|~~~).*?^[ \t]*(?:```|~~~)").expect("the pattern is valid")
});

/// Matches the signs of code or a command, which a description does not have.
static CODE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"[{};]$|\);|[{}] | = | --?[a-zA-Z]|&&|^\./|#include|\w\(\w*,|^\w+\(")
        .expect("the pattern is valid")
});

static EMAIL_ADDRESS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\w@[\w-]+\.\w").expect("the pattern is valid"));

/// Finds a description. A summary in the build files or the manual page is preferred to the README.
pub fn find(source: &SourceFiles, build: Option<&ChosenBuild>, name: &str) -> Option<String> {
    let mut candidates = Vec::new();
    candidates.extend(build.and_then(declared_to_cmake));
    candidates.extend(in_manual_page(source, name));
    candidates.extend(in_pkg_config_templates(source));
    candidates.extend(in_readme(source, name));
    candidates.extend(build.and_then(declared_to_meson));

    let mut lines = candidates.iter().map(|text| one_line(text));
    lines.find(|line| line.split(' ').count() >= MIN_WORDS && !CODE.is_match(line))
}

fn declared_to_cmake(build: &ChosenBuild) -> Option<String> {
    let code = build.main_file();
    let text = calls(&code, "project").first()?.word_after("DESCRIPTION")?;
    (!text.contains("${")).then(|| text.to_owned())
}

/// The description in the pkg-config file that Meson generates.
fn declared_to_meson(build: &ChosenBuild) -> Option<String> {
    let code = build.code(FilePurpose::Product);
    let text = calls(&code, "generate").first()?.keyword("description")?;
    Some(text.to_owned())
}

fn in_manual_page(source: &SourceFiles, name: &str) -> Option<String> {
    let page_name = format!("{}.1", name.to_lowercase());
    let pages = source.named(|file| file.replace('-', "_") == page_name);
    let page = source.read(pages.first()?);

    let summary = MANUAL_SUMMARY.captures(&page)?;
    let text = summary.get(1).or(summary.get(2))?;
    Some(
        text.as_str()
            .trim_matches('"')
            .replace("\\&", "")
            .replace('\\', ""),
    )
}

/// The description in a `.pc` template. The template with the shortest name is taken for the main
/// library's.
fn in_pkg_config_templates(source: &SourceFiles) -> Option<String> {
    let mut templates = source.named(|name| name.contains(".pc.") || name.ends_with(".pc"));
    templates.retain(|path| purpose(path) == FilePurpose::Product);
    let main = templates
        .into_iter()
        .min_by_key(|path| path.as_os_str().len())?;

    let template = source.read(main);
    let text = template
        .lines()
        .find_map(|line| line.strip_prefix("Description:"))?;
    (!text.contains('@') && !text.contains("${")).then(|| text.to_owned())
}

/// The first sentence of each README.
fn in_readme(source: &SourceFiles, name: &str) -> Vec<String> {
    let mut readmes = source.named(|name| {
        matches!(
            name,
            "readme" | "readme.md" | "readme.rst" | "readme.txt" | "readme.markdown"
        )
    });
    readmes.retain(|path| depth(path) == 0);

    readmes
        .iter()
        .filter_map(|path| first_sentence(&source.read(path), name))
        .collect()
}

/// The first sentence of prose, if it reads like an introduction. A README may well start with
/// news, instructions or an example.
fn first_sentence(readme: &str, name: &str) -> Option<String> {
    let readme = CODE_BLOCK.replace_all(readme, "");
    let paragraphs = readme.split("\n\n").take(README_PARAGRAPHS);
    let prose = paragraphs
        .map(without_headings)
        .find(|text| is_prose(text))?;

    let plain = LINK.replace_all(&prose, "$1").replace("**", "");
    let sentence = plain.split(". ").next()?;
    introduces(sentence, name).then(|| sentence.to_owned())
}

/// Whether the sentence starts with the project's name or an article, or briefly says what something
/// is. A sentence with an e-mail address belongs to a title page or a notice.
fn introduces(sentence: &str, name: &str) -> bool {
    let words = sentence.to_lowercase().replace('-', "_");
    let start = words.trim_start_matches(['`', '*', '_']);

    let starts_well = [&name.to_lowercase(), "a ", "an "]
        .iter()
        .any(|opening| start.starts_with(opening));
    let defines = words.contains(" is a ") || words.contains(" is an ");
    let is_brief = sentence.chars().count() <= MAX_CHARS;
    (starts_well || (defines && is_brief)) && !EMAIL_ADDRESS.is_match(sentence)
}

/// The paragraph as one line, from below its last heading.
fn without_headings(paragraph: &str) -> String {
    let mut lines = Vec::new();
    for line in paragraph.lines() {
        if line.starts_with('#') || line.starts_with("===") || line.starts_with("---") {
            lines.clear();
        } else {
            lines.push(line.trim());
        }
    }
    lines.join(" ").trim().to_owned()
}

fn is_prose(text: &str) -> bool {
    let is_markup = NOT_PROSE.iter().any(|start| text.starts_with(start));
    !is_markup && !text.ends_with(':') && text.split(' ').count() > MIN_WORDS
}

/// Cuts a long text off after a word.
fn one_line(text: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || c.is_control();

    let mut line = String::new();
    for word in text.split(is_gap).filter(|word| !word.is_empty()) {
        if line.chars().count() + word.chars().count() > MAX_CHARS {
            return format!("{}...", line.trim_end());
        }
        line += word;
        line.push(' ');
    }
    line.trim_end_matches([' ', '.']).to_owned()
}
