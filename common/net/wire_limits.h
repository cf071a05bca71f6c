#pragma once

namespace monoslam {

// gRPC ends a stream with a larger message. It is 1 MiB above the largest JPEG, so that a frame
// just over that limit is refused alone.
inline constexpr int kMaxRequestBytes = 9 << 20;

inline constexpr int kMaxMapChangesPerMessage = 2000;

// A map's file travels in chunks.
inline constexpr int kMapChunkBytes = 1 << 20;
inline constexpr int kMaxMapBytes = 512 << 20;

}  // namespace monoslam
