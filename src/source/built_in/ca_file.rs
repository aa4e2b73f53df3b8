//! Reading an extra CA.

use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

use crate::values::error::{Error, ErrorKind};

/// Decodes a file as its byte-order mark says, unless it is DER.
///
/// Kotlin and Swift give strings, and so do not link the decoder's tables. That is why [`certificates`] does not call this.
pub(crate) fn with_text_in_utf8(file: Vec<u8>) -> Vec<u8> {
    if is_certificate(&file) { file } else { encoding_rs::UTF_8.decode(&file).0.into_owned().into() }
}

/// One certificate in DER, or any number in PEM.
pub(super) fn certificates(file: &[u8]) -> Result<Vec<CertificateDer<'static>>, Error> {
    if is_certificate(file) {
        return Ok(vec![file.to_vec().into()]);
    }
    // PEM may be indented, as in YAML, and files that were joined each bring their byte-order mark.
    let text = String::from_utf8_lossy(file).replace('\u{feff}', "");
    let text = text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let found: Vec<_> =
        CertificateDer::pem_slice_iter(text.as_bytes()).flatten().filter(|der| is_certificate(der)).collect();
    // The reader passes over what it does not understand, but a CA must not be left out in silence.
    let fault = match text.matches("BEGIN CERTIFICATE").count() {
        0 if text.contains("PRIVATE KEY") => {
            "is a private key: give the CA's certificate, in PEM or DER form"
        }
        0 => "is not a certificate in PEM or DER form: if it is PEM in a rare encoding, save it as UTF-8",
        begun if begun == found.len() => return Ok(found),
        _ => "has a certificate that is damaged, or whose BEGIN or END is not on a line of its own",
    };
    Err(ErrorKind::Invalid.because(format!("an extra CA {fault}")))
}

fn is_certificate(der: &[u8]) -> bool {
    RootCertStore::empty().add(der.into()).is_ok()
}
