//! The user and the group that a file has on the target.

use serde::{Deserialize, Serialize};

/// Each part is a name or a number, as the recipe gave it. `None` stands for root.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileOwner {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
}

impl FileOwner {
    /// Takes `user`, `user:group` or `:group`, as `chown` does. A part that is not given stays.
    pub fn change(&mut self, operand: &str) {
        let (user, group) = operand.split_once(':').unwrap_or((operand, ""));
        for (part, text) in [(&mut self.user, user), (&mut self.group, group)] {
            match text {
                "" => {}
                "0" | "root" => *part = None,
                _ => *part = Some(text.into()),
            }
        }
    }
}
