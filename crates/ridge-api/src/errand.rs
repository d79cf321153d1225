//! A piece of numerics as it travels to a worker and back.
//!
//! Its content is `ridge-core`'s. Only workers with the same source are given one, so none of this is a lasting format.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Key;
use crate::work::Outcome;

/// Bytes that JSON carries as text.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Bytes(pub Vec<u8>);

impl From<Bytes> for String {
    fn from(bytes: Bytes) -> Self {
        BASE64_STANDARD.encode(bytes.0)
    }
}

impl TryFrom<String> for Bytes {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        BASE64_STANDARD.decode(text).map(Self)
    }
}

/// The hash by which a worker fetches a surface, and knows that it has it whole.
pub fn surface_name(content: &[u8]) -> String {
    hex::encode(Sha256::digest(content))
}

/// The work of a task whose program is numerics.
#[derive(Clone, Serialize, Deserialize)]
pub struct Errand {
    pub surface: String,
    pub sampling: Bytes,
    /// Of the surface, by which what comes back is checked.
    pub temperatures: Vec<f64>,
    /// The version of the numerics that are to do it.
    pub version: String,
}

#[derive(Serialize, Deserialize)]
struct Sealed {
    found: Bytes,
    /// It ties what was found to its errand, and shows any damage on the way.
    seal: String,
}

impl Errand {
    fn hash(&self, rest: &[u8]) -> [u8; 32] {
        let parts = [self.version.as_bytes(), self.surface.as_bytes(), &self.sampling.0, rest];
        parts.into_iter().fold(Sha256::new(), Digest::chain_update).finalize().into()
    }

    /// Of its result. No two studies share one, so that each can be dropped as soon as it has been used.
    pub fn key(&self, study: i64) -> Key {
        Key(self.hash(&study.to_le_bytes()))
    }

    pub fn outcome(&self, found: Vec<u8>) -> Outcome {
        let sealed = Sealed { seal: hex::encode(self.hash(&found)), found: Bytes(found) };
        Outcome::Flown(serde_json::to_value(sealed).expect("plain data"))
    }

    /// What an [`Self::outcome`] holds, unless it is damaged or another errand's.
    pub fn open(&self, flown: &serde_json::Value) -> Option<Vec<u8>> {
        let Sealed { found, seal } = Sealed::deserialize(flown).ok()?;
        (seal == hex::encode(self.hash(&found.0))).then_some(found.0)
    }
}
