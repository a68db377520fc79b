//! A certificate: a public key, under a name.

use std::path::Path;
use std::time::SystemTime;

use pitstop_wire::{Data, Name, NameRef, Signature, Validity};
use ring::signature::{self as algorithms, UnparsedPublicKey, VerificationAlgorithm};

use super::{ECDSA, RSA, der};

const KEY_CONTENT: u64 = 2;
/// A 2,048-bit modulus alone has so many bytes.
const LEAST_RSA_BYTES: usize = 256;

/// Whoever signed it, it is trusted because the config names its file.
#[derive(Clone)]
pub(crate) struct Certificate {
    pub(super) name: Name,
    pub(super) kind: u64,
    pub(super) public_key: Vec<u8>,
    algorithm: &'static dyn VerificationAlgorithm,
    validity: Option<Validity>,
}

impl Certificate {
    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        Self::parse(&super::read(path)?).map_err(|cause| format!("{}: {cause}", path.display()))
    }

    pub(crate) fn parse(wire: &[u8]) -> Result<Self, &'static str> {
        let is_certificate = |data: &Data<'_>| {
            let marker = data.name.len().checked_sub(4).and_then(|at| data.name.get(at));
            data.content_type == KEY_CONTENT && marker.is_some_and(|marker| marker.is("KEY"))
        };
        let data = Data::parse(wire).ok().filter(is_certificate);
        let (data, signature) = data.and_then(|data| Some((data, Signature::of_data(&data)?))).ok_or(
            "it is not an NDN certificate, as `pitstop ctl key` or `ndnsec cert-dump` writes one",
        )?;
        let key =
            der::find(der::SEQUENCE, data.content).and_then(|it| der::find(der::BIT_STRING, it));
        let key = key.and_then(|bits| bits.get(1..)).unwrap_or_default();
        let (kind, algorithm): (_, &dyn VerificationAlgorithm) = match (key.first(), key.len()) {
            (Some(4), 65) => (ECDSA, &algorithms::ECDSA_P256_SHA256_ASN1),
            (Some(4), 97) => (ECDSA, &algorithms::ECDSA_P384_SHA256_ASN1),
            (Some(&der::SEQUENCE), LEAST_RSA_BYTES..) => {
                (RSA, &algorithms::RSA_PKCS1_2048_8192_SHA256)
            }
            _ => {
                return Err("its key is not ECDSA on P-256 or P-384, or RSA of 2,048 bits or more");
            }
        };
        let (name, validity) = (data.name.to_name(), signature.validity);
        Ok(Self { name, kind, public_key: key.to_vec(), algorithm, validity })
    }

    pub(crate) fn key_name(&self) -> NameRef<'_> {
        self.name.view().prefix(self.name.view().len() - 2)
    }

    pub(crate) fn identity(&self) -> NameRef<'_> {
        self.name.view().prefix(self.name.view().len() - 4)
    }

    /// Whether a signature says that it is by this key.
    pub(crate) fn is_named_by(&self, signature: &Signature<'_>) -> bool {
        signature.key_name.is_some_and(|name| name.starts_with(self.key_name()))
    }

    pub(crate) fn verify(&self, signature: &Signature<'_>) -> Result<(), &'static str> {
        let key = UnparsedPublicKey::new(self.algorithm, &self.public_key);
        if signature.kind != self.kind || key.verify(&signature.covered, signature.value).is_err() {
            return Err("the signature is wrong");
        }
        let has_lapsed = self.validity.is_some_and(|it| it.time_left(SystemTime::now()).is_zero());
        if has_lapsed { Err("the certificate is outside its validity period") } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_rsa_certificate_of_ndnsecs_verifies_its_own_signature_and_no_other() {
        let wire = crate::keys::unarmoured(include_bytes!("rsa.cert").to_vec());
        // The test must outlive the twenty years that ndnsec gives.
        let certificate = Certificate { validity: None, ..Certificate::parse(&wire).unwrap() };
        let mut signature = Signature::of_data(&Data::parse(&wire).unwrap()).unwrap();
        assert_eq!(certificate.identity().to_string(), "/test/rsa");
        assert!(certificate.is_named_by(&signature));
        assert_eq!(certificate.verify(&signature), Ok(()));
        signature.covered[9] ^= 1;
        assert_eq!(certificate.verify(&signature), Err("the signature is wrong"));
    }
}
