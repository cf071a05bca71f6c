#include "common/access/pem_files.h"

#include "common/access/openssl.h"
#include "common/formats/file.h"

namespace monoslam {

absl::StatusOr<std::string> ReadCertificates(const std::string& path) {
  absl::StatusOr<std::string> pem = ReadTextFile(path);
  if (!pem.ok() || FromPem(*pem, PEM_read_bio_X509)) return pem;
  return FileError(path, "no certificate in it. Expected PEM text with `BEGIN CERTIFICATE`.");
}

absl::StatusOr<KeyPair> ReadKeyPair(const std::string& certificate_path,
                                    const std::string& key_path) {
  const absl::StatusOr<std::string> certificate_pem = ReadCertificates(certificate_path);
  if (!certificate_pem.ok()) return certificate_pem.status();
  const absl::StatusOr<std::string> key_pem = ReadTextFile(key_path);
  if (!key_pem.ok()) return key_pem.status();

  const OpenSslPtr<X509> certificate = FromPem(*certificate_pem, PEM_read_bio_X509);
  const OpenSslPtr<EVP_PKEY> key = FromPem(*key_pem, PEM_read_bio_PrivateKey);
  if (!key) {
    return FileError(key_path, "no private key in it. Expected PEM text without a pass phrase.");
  }
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    return FileError(key_path, "this is not the key of the certificate " + certificate_path + ".");
  }
  if (X509_cmp_current_time(X509_get0_notAfter(certificate.get())) <= 0) {
    return FileError(certificate_path, "the certificate has expired. Issue a new one.");
  }
  if (X509_cmp_current_time(X509_get0_notBefore(certificate.get())) >= 0) {
    return FileError(certificate_path, "the certificate is not valid yet. Check the clock.");
  }
  return KeyPair{*certificate_pem, *key_pem};
}

}  // namespace monoslam
