//! The stored form of plans and studies: a mark with the format's version, then CBOR, which names its fields and keeps
//! every bit of a number. Format 1 has no mark.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The format that this release writes. It reads every earlier one.
pub const FORMAT: u8 = 3;
/// No CBOR map or list starts like this, and format 1 is always one of the two.
const MARK: &[u8] = b"Ridge";

#[derive(Debug, thiserror::Error)]
#[error("a stored job cannot be read; was it written by a newer version of Ridge? ({0})")]
pub struct DecodeError(#[from] ciborium::de::Error<std::io::Error>);

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = [MARK, &[FORMAT]].concat();
    ciborium::into_writer(value, &mut bytes).expect("writing to memory cannot fail");
    bytes
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let content = match bytes.strip_prefix(MARK).and_then(<[u8]>::split_first) {
        Some((&format, _)) if format > FORMAT => {
            let cause = format!("it has format {format}, and this version reads formats up to {FORMAT}");
            return Err(ciborium::de::Error::semantic(None, cause).into());
        }
        Some((_, content)) => content,
        None => bytes,
    };
    Ok(ciborium::from_reader(content)?)
}

#[test]
fn earlier_formats_are_read_and_later_ones_are_named() {
    let mut bytes = encode(&[1.5, 2.5]);
    assert_eq!(decode::<[f64; 2]>(&bytes).unwrap(), [1.5, 2.5]);
    assert_eq!(decode::<[f64; 2]>(&bytes[MARK.len() + 1..]).unwrap(), [1.5, 2.5]);
    bytes[MARK.len()] = FORMAT + 1;
    assert!(decode::<[f64; 2]>(&bytes).unwrap_err().to_string().contains(&format!("has format {}", FORMAT + 1)));
}
