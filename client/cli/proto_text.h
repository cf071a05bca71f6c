#pragma once

#include <google/protobuf/generated_enum_reflection.h>

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace monoslam {
namespace v1 {
class Estimate;
}

// "tracking" for TRACKING_STATE_TRACKING, and "unknown" for a value from a newer server.
std::string EnumWord(const google::protobuf::EnumDescriptor* type, int value);

template <typename Enum>
std::string EnumWord(Enum value) {
  return EnumWord(google::protobuf::GetEnumDescriptor<Enum>(), value);
}

// The message under its protos' field names. Unlike protobuf's own mapping, 64-bit integers are
// numbers, enums are words, and zeros are present. Unset messages are left out.
nlohmann::ordered_json ToJson(const google::protobuf::Message& message);

// The state, and whether the robot should look at a beacon.
std::string DescribeState(const v1::Estimate& estimate);

// Two blanks, the scale with its sigma, and what holds it now. Empty if there is no scale.
std::string DescribeScale(const v1::Estimate& estimate);

// One line for people: state, position with its uncertainty, heading, matches and scale.
std::string Describe(const v1::Estimate& estimate);

}  // namespace monoslam
