#include "common/access/authority.h"

#include <arpa/inet.h>
#include <openssl/err.h>
#include <openssl/rand.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/access/openssl.h"

namespace monoslam {
namespace {

// Each is an OpenSSL id and a value as in openssl.cnf.
using Extensions = std::vector<std::pair<int, std::string>>;

std::string TakeText(BIO* bio) {
  std::string text(BIO_ctrl_pending(bio), '\0');
  BIO_read(bio, text.data(), static_cast<int>(text.size()));
  return text;
}

bool DescribeSubject(X509* certificate, const std::string& name, EVP_PKEY* key, int days) {
  uint64_t serial = 0;
  return RAND_bytes(reinterpret_cast<unsigned char*>(&serial), sizeof(serial)) == 1 &&
         ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), serial | 1) == 1 &&
         X509_set_version(certificate, X509_VERSION_3) == 1 &&
         X509_time_adj_ex(X509_getm_notBefore(certificate), -1, 0, nullptr) != nullptr &&
         X509_time_adj_ex(X509_getm_notAfter(certificate), days, 0, nullptr) != nullptr &&
         X509_NAME_add_entry_by_NID(
             X509_get_subject_name(certificate), NID_commonName, MBSTRING_UTF8,
             reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1, 0) == 1 &&
         X509_set_pubkey(certificate, key) == 1;
}

bool SignCertificate(X509* certificate, Extensions extensions, X509* issuer, EVP_PKEY* issuer_key) {
  if (issuer == nullptr || issuer_key == nullptr) return false;
  extensions.emplace_back(NID_subject_key_identifier, "hash");
  extensions.emplace_back(NID_authority_key_identifier, "keyid");
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer, certificate, nullptr, nullptr, 0);
  for (const auto& [id, value] : extensions) {
    const OpenSslPtr<X509_EXTENSION> extension(
        X509V3_EXT_conf_nid(nullptr, &context, id, value.c_str()));
    if (!extension || X509_add_ext(certificate, extension.get(), -1) != 1) return false;
  }
  return X509_set_issuer_name(certificate, X509_get_subject_name(issuer)) == 1 &&
         X509_sign(certificate, issuer_key, EVP_sha256()) > 0;
}

// Without an authority, the certificate signs itself.
absl::StatusOr<KeyPair> Issue(const KeyPair* authority, const std::string& name,
                              const Extensions& extensions, int days) {
  const OpenSslPtr<EVP_PKEY> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  const OpenSslPtr<X509> certificate(X509_new());
  const OpenSslPtr<BIO> certificate_text(BIO_new(BIO_s_mem()));
  const OpenSslPtr<BIO> key_text(BIO_new(BIO_s_mem()));
  const auto sign = [&] {
    if (authority == nullptr) {
      return SignCertificate(certificate.get(), extensions, certificate.get(), key.get());
    }
    return SignCertificate(certificate.get(), extensions,
                           FromPem(authority->certificate, PEM_read_bio_X509).get(),
                           FromPem(authority->key, PEM_read_bio_PrivateKey).get());
  };
  if (key && certificate && DescribeSubject(certificate.get(), name, key.get(), days) && sign() &&
      PEM_write_bio_X509(certificate_text.get(), certificate.get()) == 1 &&
      PEM_write_bio_PrivateKey(key_text.get(), key.get(), nullptr, nullptr, 0, nullptr, nullptr) ==
          1) {
    return KeyPair{TakeText(certificate_text.get()), TakeText(key_text.get())};
  }
  return absl::InternalError(
      absl::StrCat("cannot make a certificate for ", name, ": ",
                   absl::NullSafeStringView(ERR_reason_error_string(ERR_get_error()))));
}

Extensions LeafExtensions(const char* purpose) {
  return {{NID_basic_constraints, "critical,CA:FALSE"},
          {NID_key_usage, "critical,digitalSignature"},
          {NID_ext_key_usage, purpose}};
}

absl::StatusOr<std::string> AlternativeName(const std::string& host) {
  in6_addr address{};
  if (inet_pton(AF_INET, host.c_str(), &address) == 1 ||
      inet_pton(AF_INET6, host.c_str(), &address) == 1) {
    return "IP:" + host;
  }
  const std::string name = host.starts_with("*.") ? host.substr(2) : host;
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '.'; };
  if (!name.empty() && name.size() <= 253 && std::ranges::all_of(name, allowed)) {
    return "DNS:" + host;
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "\"", host, "\" is neither a host name nor an IP address. Leave out any port or scheme."));
}

}  // namespace

absl::StatusOr<KeyPair> NewAuthority(int days) {
  return Issue(nullptr, "Monoslam authority",
               {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                {NID_key_usage, "critical,keyCertSign,cRLSign"}},
               days);
}

absl::StatusOr<KeyPair> IssueServerCertificate(const KeyPair& authority,
                                               const std::vector<std::string>& hosts, int days) {
  std::vector<std::string> names;
  for (const std::string& host : hosts) {
    const absl::StatusOr<std::string> name = AlternativeName(host);
    if (!name.ok()) return name.status();
    names.push_back(*name);
  }
  // A proxy shows the same certificate to the servers behind it.
  Extensions extensions = LeafExtensions("serverAuth,clientAuth");
  extensions.emplace_back(NID_subject_alt_name, absl::StrJoin(names, ","));
  return Issue(&authority, "Monoslam server", extensions, days);
}

absl::StatusOr<KeyPair> IssueClientCertificate(const KeyPair& authority, const std::string& name,
                                               int days) {
  return Issue(&authority, name, LeafExtensions("clientAuth"), days);
}

}  // namespace monoslam
