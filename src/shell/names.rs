//! What a shell variable or function may be called.

/// Whether `text` is letters, digits and `_`, and does not start with a digit.
pub fn is_name(text: &str) -> bool {
    let starts_well = text.starts_with(|first: char| !first.is_ascii_digit());
    starts_well && text.bytes().all(is_name_byte)
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// `text` with every byte that a name cannot hold turned into `_`.
pub fn to_name(text: &str) -> String {
    let mut name = String::with_capacity(text.len());
    for byte in text.bytes() {
        let kept = if is_name_byte(byte) { byte } else { b'_' };
        name.push(char::from(kept));
    }
    name
}
