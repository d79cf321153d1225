//! Turns the bytes of a text file into a string, whatever editor saved it.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The most bytes that a file may have, packed or unpacked.
pub const MAX_BYTES: u64 = 32 << 20;

/// The binary files that are often taken for a structure: where their mark stands, the mark, and what to do.
const BINARY: [(usize, &[u8], &str); 9] = [
    (0, b"- of Ulm", "an ASE trajectory; convert its last frame: ase convert -n -1 FILE out.extxyz"),
    (0, b"SQLite format 3\0", "a database, as of ASE; convert its last row: ase convert -n -1 FILE out.extxyz"),
    (0, b"CDF\x02", "a NetCDF trajectory; convert its last frame: ase convert -n -1 FILE out.extxyz"),
    (4, b"CORD", "a DCD trajectory, which names no elements; save one frame as PDB"),
    (0, b"\0\0\x07\xcb", "an XTC trajectory; save one frame as .gro with gmx trjconv"),
    (0, b"\0\0\x07\xc9", "a TRR trajectory; save one frame as .gro with gmx trjconv"),
    (4, b"1AY&SY", "packed with bzip2; unpack it, or pack it with gzip"),
    (0, b"\xfd7zXZ\0", "packed with xz; unpack it, or pack it with gzip"),
    (0, b"PK\x03\x04", "a zip archive; unpack it"),
];

/// Reads a whole text, unpacking it if it is gzipped.
pub fn read(source: impl Read) -> io::Result<String> {
    let bounded = |source: &mut dyn Read, state: &str| {
        let mut bytes = Vec::new();
        source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        let too_large = || {
            io::Error::other(format!(
                "{state} is larger than the limit of {} MB; is it a whole trajectory?",
                MAX_BYTES >> 20
            ))
        };
        (bytes.len() as u64 <= MAX_BYTES).then_some(bytes).ok_or_else(too_large)
    };
    let mut bytes = bounded(&mut { source }, "it")?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = bounded(&mut flate2::read::MultiGzDecoder::new(&bytes[..]), "unpacked, it")?;
    }
    match BINARY.iter().find(|(at, magic, _)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(magic))) {
        Some((.., what)) => Err(io::Error::other(format!("it is no text, but {what}"))),
        None => Ok(decode(&bytes)),
    }
}

/// Decodes UTF-8, UTF-16 (with or without a byte-order mark) or, failing those, Latin-1.
pub fn decode(bytes: &[u8]) -> String {
    let zeros_from = |first: usize| bytes.iter().take(64).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = bytes.len().min(64) / 4;
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros_from(1) > mostly => UTF_16LE,
        None if zeros_from(0) > mostly => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    normalise(&encoding.decode_with_bom_removal(bytes).0)
}

/// Drops a byte-order mark and a DOS end-of-file mark, and ends every line with `\n`.
pub fn normalise(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
