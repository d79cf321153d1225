//! A job's text that goes into a program's input.

use ridge_api::job::Invalid;

use super::require;

/// One lower-case word with no character that could end a line, open a section, start a comment or name a path.
pub(super) fn word(text: &str, field: &str) -> Result<String, Invalid> {
    let word = text.trim().to_lowercase();
    let plain = word.starts_with(|c: char| c.is_ascii_alphanumeric())
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_+*(),".contains(c));
    require(plain && word.len() <= 64, field, || {
        "must be one word of at most 64 letters, digits and - _ + * ( ) ,".into()
    })?;
    Ok(word)
}
