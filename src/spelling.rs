//! Suggests the intended name for a mistyped name.

/// The candidate that `typed` is most likely a typo of.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lowercase = typed.to_lowercase();
    let max_distance = (typed.len() / 3).clamp(1, 3);
    let distance = |candidate: &&str| strsim::osa_distance(&lowercase, &candidate.to_lowercase());

    let nearest = candidates.into_iter().min_by_key(distance);
    nearest.filter(|candidate| distance(candidate) <= max_distance)
}

/// "unknown package `mdi`; did you mean `mid`?"
pub fn unknown<'a>(
    noun: &str,
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    match closest(typed, candidates) {
        Some(candidate) => format!("unknown {noun} `{typed}`; did you mean `{candidate}`?"),
        None => format!("unknown {noun} `{typed}`"),
    }
}

#[cfg(test)]
mod tests {
    use super::closest;

    #[test]
    fn only_near_names_are_suggested() {
        assert_eq!(closest("mdi", ["app", "mid"]), Some("mid"));
        assert_eq!(closest("libx11", ["libX11"]), Some("libX11"));
        assert_eq!(closest("zsh", ["app", "mid"]), None);
    }
}
