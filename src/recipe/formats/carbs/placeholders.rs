//! KISS's placeholders in the `sources` file, such as `VERSION` and `MAJOR`.

/// The values that the placeholders are made from.
pub struct Placeholders<'a> {
    pub package: &'a str,
    pub version: &'a str,
    pub release: &'a str,
}

impl Placeholders<'_> {
    /// Replaces each placeholder in `word`. A backslash escapes a placeholder.
    pub fn fill(&self, word: &str) -> String {
        let mut version_parts = self.version.splitn(4, ['.', '-', '_', '+']);
        let mut next_part = || version_parts.next().unwrap_or_default();
        let values = [
            ("VERSION", self.version),
            ("RELEASE", self.release),
            ("MAJOR", next_part()),
            ("MINOR", next_part()),
            ("PATCH", next_part()),
            ("IDENT", next_part()),
            ("PACKAGE", self.package),
        ];

        let mut filled = word.to_owned();
        for (placeholder, value) in values {
            filled = replace_unescaped(&filled, placeholder, value);
        }
        filled
    }
}

fn replace_unescaped(word: &str, placeholder: &str, value: &str) -> String {
    let escaped = format!("\\{placeholder}");
    let parts: Vec<String> = word
        .split(&escaped)
        .map(|part| part.replace(placeholder, value))
        .collect();
    parts.join(placeholder)
}

#[cfg(test)]
mod tests {
    use super::Placeholders;

    #[test]
    fn placeholders_are_filled_unless_escaped() {
        let placeholders = Placeholders {
            package: "x",
            version: "1.2.3-rc1",
            release: "1",
        };
        let filled = placeholders.fill(r"MAJOR.MINOR/PACKAGE-VERSION_PATCH+IDENT/\VERSION");
        assert_eq!(filled, "1.2/x-1.2.3-rc1_3+rc1/VERSION");
    }
}
