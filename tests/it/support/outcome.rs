//! How a command ended, and what can be asserted of it.

#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    /// What the packages' own scripts noted meanwhile, such as `lib:build`.
    pub journal: Vec<String>,
}

impl Outcome {
    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn assert_status(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    #[track_caller]
    pub fn assert_ok(self) -> Self {
        self.assert_status(0)
    }

    #[track_caller]
    pub fn assert_says(self, part: &str) -> Self {
        assert!(
            self.text().contains(part),
            "no `{part}` in:\n{}",
            self.text()
        );
        self
    }

    #[track_caller]
    pub fn assert_silent_on(self, part: &str) -> Self {
        assert!(!self.text().contains(part), "`{part}` in:\n{}", self.text());
        self
    }

    /// It succeeded, and this is its whole standard output.
    #[track_caller]
    pub fn assert_prints(self, whole: &str) -> Self {
        self.assert_exits_printing(0, whole)
    }

    /// It ended with this status, and this is its whole standard output.
    #[track_caller]
    pub fn assert_exits_printing(self, status: i32, whole: &str) -> Self {
        assert_eq!(self.stdout, whole, "{}", self.stderr);
        self.assert_status(status)
    }

    /// It succeeded, and this is its whole journal.
    #[track_caller]
    pub fn assert_ran(self, journal: &[&str]) -> Self {
        assert_eq!(self.journal, journal, "{}", self.text());
        self.assert_ok()
    }

    /// It succeeded, and compiled these packages in this order.
    #[track_caller]
    pub fn assert_built(self, names: &[&str]) -> Self {
        assert_eq!(self.built(), names, "{}", self.text());
        self.assert_ok()
    }

    pub fn built(&self) -> Vec<&str> {
        self.journal
            .iter()
            .filter_map(|line| line.strip_suffix(":build"))
            .collect()
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.text()))
    }
}
