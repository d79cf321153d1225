//! The words of a refusal.

const LONGEST_QUOTE: usize = 60;
const LONGEST_LIST: usize = 30;
/// A slip of the fingers changes at most one letter in so many.
const LETTERS_PER_SLIP: usize = 3;
/// A shorter word is part of too many others.
const SHORTEST_PART: usize = 3;

pub(super) fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(LONGEST_QUOTE).collect::<String>())
}

/// Turns the subscripts of a formula such as CO₂ into digits.
pub fn plain_digits(text: &str) -> String {
    let digit = |c: char| char::from_digit(u32::from(c).wrapping_sub('₀'.into()), 10);
    text.chars().map(|c| digit(c).unwrap_or(c)).collect()
}

/// The known word that this one misspells, shortens or lengthens. A word that is merely the least unlike is no help.
pub(super) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let bare = |text: &str| -> String {
        text.chars().filter(|c| c.is_alphanumeric()).take(LONGEST_QUOTE).flat_map(char::to_lowercase).collect()
    };
    let word = bare(word);
    let distance = |other: &&str| {
        let other = bare(other);
        let slips = strsim::osa_distance(&word, &other);
        let is_part = word.len() >= SHORTEST_PART && (other.starts_with(&word) || other.ends_with(&word));
        let is_longer = other.len() > SHORTEST_PART && word.starts_with(&other);
        (slips * LETTERS_PER_SLIP <= word.len().min(other.len()) || is_part || is_longer).then_some(slips)
    };
    known.iter().filter_map(|other| Some((distance(other)?, *other))).min_by_key(|found| found.0).map(|found| found.1)
}

/// "unknown KIND "word"; did you mean …?" if a known word is near it, with the whole list if that is short.
pub fn did_you_mean(kind: &str, word: &str, known: &[&str]) -> String {
    unknown(kind, word, nearest(word, known), known)
}

/// [`did_you_mean`], with the caller's own guess.
pub fn unknown(kind: &str, word: &str, guess: Option<&str>, known: &[&str]) -> String {
    let list = (1..=LONGEST_LIST).contains(&known.len()).then(|| format!(" Known: {}", known.join(", ")));
    let guess = match (guess, &list) {
        (Some(guess), _) => format!("; did you mean {guess:?}?"),
        (None, Some(_)) => ".".into(),
        (None, None) => String::new(),
    };
    format!("unknown {kind} {}{guess}{}", quoted(word), list.unwrap_or_default())
}

/// Rewrites the names of Rust's types in a message of serde's.
pub fn in_plain_words(message: &str) -> String {
    let mut parts = message.split("expected ");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (word, rest) = part.split_at(part.find(|c: char| !c.is_alphanumeric()).unwrap_or(part.len()));
        let after_name = rest.trim_start_matches(' ').trim_start_matches(char::is_alphanumeric);
        let (word, rest) = match word {
            "struct" => ("a table", after_name),
            "f32" | "f64" => ("a finite number", rest),
            "u8" | "u16" | "u32" | "u64" | "usize" => ("a whole number, 0 or more", rest),
            "i16" | "i32" | "i64" => ("a whole number", rest),
            _ => (word, rest),
        };
        text.extend(["expected ", word, rest]);
    }
    let words = [
        ("expected a sequence", "expected a list"),
        ("expected a map", "expected a table"),
        ("expected a boolean", "expected true or false"),
        ("expected a string", "expected a text in quotes"),
        ("invalid type: sequence", "found a list"),
        ("invalid type: map", "found a table"),
        ("invalid type: null", "found no value"),
        ("invalid type: floating point", "found the number"),
        ("invalid type: integer", "found the number"),
        ("invalid type: string", "found the text"),
        ("invalid type: boolean", "found"),
    ];
    words.iter().fold(text, |text, (theirs, ours)| text.replace(theirs, ours))
}

/// What is probably wrong with a job that is not TOML, from the parser's message and the byte at which it stopped.
pub fn toml_advice(content: &str, message: &str, at: Option<usize>) -> Option<&'static str> {
    if content.contains(['“', '”', '‘', '’', '\u{a0}']) {
        return Some("the file has typographic quotes or spaces, so retype them");
    }
    let start = content.get(..at?)?.rfind('\n').map_or(0, |end| end + 1);
    let line = content[start..].lines().next()?;
    if message.contains("duplicate key") || message.contains("cannot extend") {
        return Some(
            "a key is given once, and a short form takes no further keys; write them together, as in pore = { builtin = \"graphdiyne\", strain = 0.02 }",
        );
    }
    let (_, value) = line.split_once('=')?;
    if value.contains('\\') {
        return Some("write a path with / or in 'single quotes'");
    }
    (!value.contains(['"', '\'']))
        .then_some("put a name, or a number with its unit, in quotes, as in \"1 bar\", and write decimals with a point")
}
