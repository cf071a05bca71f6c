#pragma once

namespace monoslam {

// The protocol's fixed limits. The protos' comments state them too.
inline constexpr int kMaxFrameBytes = 8 << 20;
inline constexpr int kMaxFrameSidePx = 4096;
// gRPC ends a stream that passes this. The margin lets a frame just over its limit be refused
// alone.
inline constexpr int kMaxRequestBytes = kMaxFrameBytes + (1 << 20);
inline constexpr int kMaxMapChangesPerMessage = 2000;

}  // namespace monoslam
