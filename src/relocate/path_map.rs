//! Finds the places where a text names one of several directories, and replaces them.

use memchr::memmem;
use std::cmp::Reverse;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Directories, each with a key that tells the caller which one was found.
pub struct PathMap<'a, K> {
    /// The directories, longest first, since one directory may lie in another.
    dirs: Vec<(K, &'a str)>,
}

/// A place where a text has a directory's path, up to the end of a name.
pub struct Mention<'a, K> {
    pub key: K,
    pub dir: &'a str,
    pub position: usize,
    pub start: MentionStart,
}

/// What stands before a mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MentionStart {
    /// A separator, an option such as `-I`, or `file://`.
    NewPath,
    /// A variable, as in `${DESTDIR}/usr`.
    AfterVariable,
    /// Another directory, as in `/srv/usr`. The text means a different path.
    InsidePath,
}

impl<'a, K: Copy> PathMap<'a, K> {
    pub fn new(dirs: impl IntoIterator<Item = (K, &'a str)>) -> Self {
        let mut dirs: Vec<(K, &str)> = dirs.into_iter().collect();
        dirs.retain(|(_, dir)| !dir.is_empty());
        dirs.sort_by_key(|(_, dir)| Reverse(dir.len()));
        Self { dirs }
    }

    /// The mentions in order. They do not overlap, and each has the longest directory that matches.
    pub fn mentions(&self, text: &[u8]) -> Vec<Mention<'a, K>> {
        let mut found = Vec::new();
        for &(key, dir) in &self.dirs {
            for position in memmem::find_iter(text, dir) {
                if ends_name(&text[position + dir.len()..]) {
                    found.push(Mention {
                        key,
                        dir,
                        position,
                        start: start_after(&text[..position]),
                    });
                }
            }
        }

        // The sort is stable, so of the mentions that start together the longest stays first.
        found.sort_by_key(|mention| mention.position);
        let mut free_from = 0;
        found.retain(|mention| {
            let is_free = mention.position >= free_from;
            if is_free {
                free_from = mention.end();
            }
            is_free
        });
        found
    }

    /// Replaces each directory that starts a path by the result of `new_dir`, unless that is
    /// `None`.
    pub fn replace<T: AsRef<str>>(
        &self,
        text: &[u8],
        new_dir: impl Fn(&Mention<K>) -> Option<T>,
    ) -> Vec<u8> {
        self.replace_anywhere(text, |mention| match mention.start {
            MentionStart::InsidePath => None,
            MentionStart::NewPath | MentionStart::AfterVariable => new_dir(mention),
        })
    }

    /// As [`Self::replace`], but `new_dir` is also asked about mentions inside other paths.
    pub fn replace_anywhere<T: AsRef<str>>(
        &self,
        text: &[u8],
        new_dir: impl Fn(&Mention<K>) -> Option<T>,
    ) -> Vec<u8> {
        let mut new_text = Vec::with_capacity(text.len());
        let mut copied_up_to = 0;
        for mention in self.mentions(text) {
            if let Some(dir) = new_dir(&mention) {
                new_text.extend_from_slice(&text[copied_up_to..mention.position]);
                new_text.extend_from_slice(dir.as_ref().as_bytes());
                copied_up_to = mention.end();
            }
        }
        new_text.extend_from_slice(&text[copied_up_to..]);
        new_text
    }
}

impl<K> Mention<'_, K> {
    /// The rest of the path, relative to the directory. `text` must be the text that was searched.
    pub fn below_dir<'t>(&self, text: &'t [u8]) -> &'t Path {
        let rest = &text[self.end()..];
        let length = rest.iter().take_while(|byte| is_in_path(byte)).count();
        let below = rest[..length].strip_prefix(b"/").unwrap_or_default();
        Path::new(OsStr::from_bytes(below))
    }

    fn end(&self) -> usize {
        self.position + self.dir.len()
    }
}

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_-+.~".contains(byte)
}

fn is_in_path(byte: &u8) -> bool {
    is_in_name(byte) || b"/@".contains(byte)
}

/// Whether a file's name ends where `rest` starts. A full stop may end a sentence.
fn ends_name(rest: &[u8]) -> bool {
    let after_stop = rest.strip_prefix(b".").unwrap_or(rest);
    !after_stop.first().is_some_and(is_in_name)
}

fn start_after(before: &[u8]) -> MentionStart {
    let length = before.iter().rev().take_while(|it| is_in_path(it)).count();
    let (earlier, word) = before.split_at(before.len() - length);

    // Typographic quotes, as in messages and manuals, are not ASCII and would be mistaken for a
    // name.
    let is_quote = ["‘", "“", "«"].iter().any(|it| word == it.as_bytes());
    let is_option = word.starts_with(b"-");
    let is_escape = earlier.ends_with(b"\\");
    let is_only_slashes = !word.is_empty() && word.iter().all(|byte| *byte == b'/');

    if word.is_empty() && earlier.ends_with(b"}") {
        MentionStart::AfterVariable
    } else if word.contains(&b'/') && !is_only_slashes {
        MentionStart::InsidePath
    } else if earlier.ends_with(b"$") {
        MentionStart::AfterVariable
    } else if word.is_empty() || is_only_slashes || is_option || is_escape || is_quote {
        MentionStart::NewPath
    } else {
        MentionStart::InsidePath
    }
}

#[cfg(test)]
mod tests {
    use super::PathMap;

    fn moved(text: &str) -> String {
        let map = PathMap::new([(Some("/usr"), "/p"), (None, "/p/tmp")]);
        String::from_utf8(map.replace(text.as_bytes(), |mention| mention.key)).unwrap()
    }

    #[test]
    fn a_directory_is_replaced_where_a_path_starts_with_it() {
        assert_eq!(
            moved(r#"/p -I/p/include "/p/é":/p file:///p/a ${D}/p $D/p \fI/p ‘/p/x’ In /p."#),
            r#"/usr -I/usr/include "/usr/é":/usr file:///usr/a ${D}/usr $D/usr \fI/usr ‘/usr/x’ In /usr."#
        );
    }

    #[test]
    fn siblings_longer_paths_and_inner_directories_stay() {
        let text = "/pq /p-sdk /p.d /a/p a/p ../p -I/a/p http://host/p /p/tmp/x";
        assert_eq!(moved(text), text);
    }
}
