#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "monoslam/v1/stored.pb.h"

// The versioned and checksummed envelope that stored.proto describes.

namespace monoslam {

// `Message` is a StoredMap, a StoredSession or a Checkpoint.
template <typename Message>
std::string Seal(const Message& message);

// An error is to follow the name of what was read, as in "is cut off". INVALID_ARGUMENT means
// another kind of file, FAILED_PRECONDITION a newer version, and DATA_LOSS damage.
template <typename Message>
absl::StatusOr<Message> Unseal(std::string_view sealed);

}  // namespace monoslam
