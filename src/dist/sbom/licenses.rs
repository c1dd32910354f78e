//! A recipe's licence text, as SPDX identifiers or an SPDX expression where possible.

use serde_json::{Value, json};
use spdx::{Expression, ParseMode};

/// Accepts `GPL-2.0` and `GPL-2.0+`, which SPDX has deprecated but recipes still use.
const SPDX_SYNTAX: ParseMode = ParseMode {
    allow_postfix_plus_on_gpl: true,
    allow_deprecated: true,
    ..ParseMode::STRICT
};

/// The value of a component's `licenses`.
pub fn describe(text: &str) -> Value {
    // Carbs separates several licences with commas, and does not say how they combine.
    let parts: Vec<&str> = text.split(',').map(str::trim).collect();
    if parts.iter().any(|part| is_identifier(part)) {
        let named = parts.into_iter().filter(|part| !part.is_empty());
        return named.map(license).collect();
    }

    if Expression::parse_mode(text, SPDX_SYNTAX).is_ok() && !text.contains("NOASSERTION") {
        return json!([{ "expression": text.trim() }]);
    }
    json!([license(text)])
}

fn license(text: &str) -> Value {
    if is_identifier(text) {
        json!({ "license": { "id": text } })
    } else {
        json!({ "license": { "name": text } })
    }
}

/// Whether the text is on SPDX's list of licences. The `spdx` crate alone would also accept a few
/// other names, and a trailing `+`.
fn is_identifier(text: &str) -> bool {
    let is_unlisted = text == "NOASSERTION" || text.ends_with("-invariants");
    !is_unlisted && spdx::license_id(text).is_some_and(|id| id.name == text)
}
