#pragma once

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <memory>
#include <string>

// Owning pointers to OpenSSL's objects, for this folder alone.

namespace monoslam {

struct OpenSslFree {
  void operator()(BIO* bio) const { BIO_free(bio); }
  void operator()(EVP_PKEY* key) const { EVP_PKEY_free(key); }
  void operator()(X509* certificate) const { X509_free(certificate); }
  void operator()(X509_EXTENSION* extension) const { X509_EXTENSION_free(extension); }
};

template <typename T>
using OpenSslPtr = std::unique_ptr<T, OpenSslFree>;

// The first object of its kind in the text, or null. A key with a pass phrase gives null, where
// OpenSSL's default would ask on the terminal.
template <typename T>
OpenSslPtr<T> FromPem(const std::string& pem, T* (*read)(BIO*, T**, pem_password_cb*, void*)) {
  const OpenSslPtr<BIO> bio(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())));
  return OpenSslPtr<T>(read(
      bio.get(), nullptr, [](char*, int, int, void*) { return -1; }, nullptr));
}

}  // namespace monoslam
