//! A private key, with its certificate.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use pitstop_wire::{Component, DataBuilder, Name, NameRef, Signer};
use ring::digest::{SHA256, digest};
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING as P256, RSA_PKCS1_SHA256};
use ring::signature::{EcdsaKeyPair, KeyPair, RsaKeyPair};

use super::certificate::Certificate;
use super::{ECDSA, RSA, base64_lines, der, unix_millis};

/// What stands before a P-256 point in a SubjectPublicKeyInfo.
const P256_PREFIX: &[u8] =
    b"\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\0";

enum Pair {
    Ecdsa(EcdsaKeyPair),
    Rsa(RsaKeyPair),
}

/// What signs commands and announcements.
pub struct PrivateKey {
    /// Its certificate's.
    name: Name,
    pub(crate) identity: Name,
    pair: Pair,
}

impl PrivateKey {
    /// The key of a certificate file: in the `.key` file beside that, or else in `ndnsec`'s store.
    pub fn of_certificate(path: &Path) -> Result<Self, String> {
        let certificate = Certificate::read(path)?;
        let (beside, stored) = (path.with_extension("key"), stored_path(certificate.key_name()));
        let file = [beside.clone()].into_iter().chain(stored).find(|file| file.exists());
        let file = file.ok_or(format!(
            "{}: its private key is neither in {} nor under ~/.ndn",
            path.display(),
            beside.display()
        ))?;
        Self::parse(&certificate, &super::read(&file)?).ok_or(format!(
            "{}: it is not the key of {}, unencrypted, and ECDSA on P-256 or RSA of 2,048 to 4,096 bits",
            file.display(),
            path.display()
        ))
    }

    /// Reads PKCS #8, or the bare key that `ndnsec` stores.
    pub(crate) fn parse(certificate: &Certificate, bytes: &[u8]) -> Option<Self> {
        let public = &certificate.public_key[..];
        let pair = if certificate.kind == RSA {
            let pair = RsaKeyPair::from_der(bytes).or_else(|_| RsaKeyPair::from_pkcs8(bytes)).ok();
            Pair::Rsa(pair.filter(|pair| pair.public_key().as_ref() == public)?)
        } else {
            let inner = |bytes| der::find(der::OCTET_STRING, der::find(der::SEQUENCE, bytes)?);
            let secret =
                inner(bytes).and_then(|it| if it.len() == 32 { Some(it) } else { inner(it) })?;
            let random = SystemRandom::new();
            Pair::Ecdsa(
                EcdsaKeyPair::from_private_key_and_public_key(&P256, secret, public, &random)
                    .ok()?,
            )
        };
        Some(Self {
            name: certificate.name.clone(),
            identity: certificate.identity().to_name(),
            pair,
        })
    }

    /// Makes an ECDSA key for `identity`. It writes a self-signed certificate to `path`, and the
    /// key to the file that it returns. Neither may exist.
    pub fn create(identity: &Name, path: &Path) -> Result<PathBuf, String> {
        let (random, key_file) = (SystemRandom::new(), path.with_extension("key"));
        if key_file == path {
            return Err(format!("{}: `.key` is for the private key; try `.cert`", path.display()));
        }
        if let Some(file) = [path, &key_file].into_iter().find(|file| file.exists()) {
            return Err(format!("{} exists, and a key is never overwritten", file.display()));
        }
        let failed = "the system gives no random numbers";
        let secret = EcdsaKeyPair::generate_pkcs8(&P256, &random).map_err(|_| failed)?;
        let pair = EcdsaKeyPair::from_pkcs8(&P256, secret.as_ref(), &random).map_err(|_| failed)?;
        let content = [P256_PREFIX, pair.public_key().as_ref()].concat();
        let name = identity.child("KEY").child(rand::random::<[u8; 8]>()).child("self");
        let name = name.with_number(Component::VERSION, unix_millis());
        let key = Self { name, identity: identity.clone(), pair: Pair::Ecdsa(pair) };
        let certificate = DataBuilder::new(key.name.view()).content(&content).certificate(&key);
        let pem = base64_lines(secret.as_ref());
        write_new(
            &key_file,
            0o600,
            &format!("-----BEGIN {LABEL}-----\n{pem}-----END {LABEL}-----\n"),
        )?;
        write_new(path, 0o644, &base64_lines(&certificate)).map(|()| key_file)
    }
}

const LABEL: &str = "PRIVATE KEY";

fn write_new(path: &Path, mode: u32, text: &str) -> Result<(), String> {
    let file = OpenOptions::new().write(true).create_new(true).mode(mode).open(path);
    let written = file.and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|cause| format!("cannot write {}: {cause}", path.display()))
}

/// `ndnsec` names a key's file by the digest of the key's name.
fn stored_path(key_name: NameRef<'_>) -> Option<PathBuf> {
    let mut encoded = Vec::new();
    key_name.encode(&mut encoded);
    let hex =
        String::from_iter(digest(&SHA256, &encoded).as_ref().iter().map(|b| format!("{b:02x}")));
    Some(std::env::home_dir()?.join(format!(".ndn/ndnsec-key-file/{hex}.privkey")))
}

impl Signer for PrivateKey {
    fn kind(&self) -> u64 {
        if let Pair::Rsa(_) = self.pair { RSA } else { ECDSA }
    }

    fn key_name(&self) -> NameRef<'_> {
        self.name.view()
    }

    /// With no random numbers to be had, the signature is wrong and is refused.
    fn sign(&self, covered: &[u8]) -> Vec<u8> {
        let random = SystemRandom::new();
        match &self.pair {
            Pair::Ecdsa(pair) => {
                pair.sign(&random, covered).map_or(Vec::new(), |it| it.as_ref().into())
            }
            Pair::Rsa(pair) => {
                let mut signature = vec![0; pair.public().modulus_len()];
                let _ = pair.sign(&RSA_PKCS1_SHA256, &random, covered, &mut signature);
                signature
            }
        }
    }
}
