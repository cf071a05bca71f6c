#include "client/cli/proto_text.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/json.h"
#include "common/net/convert.h"
#include "monoslam/v1/estimate.pb.h"

namespace monoslam {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// Entry `i` of a repeated field, or the value of a single one.
Json FieldToJson(const Message& m, const FieldDescriptor* f, int i) {
  const google::protobuf::Reflection& r = *m.GetReflection();
  const bool list = f->is_repeated();
  switch (f->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return list ? r.GetRepeatedInt32(m, f, i) : r.GetInt32(m, f);
    case FieldDescriptor::CPPTYPE_INT64:
      return list ? r.GetRepeatedInt64(m, f, i) : r.GetInt64(m, f);
    case FieldDescriptor::CPPTYPE_UINT32:
      return list ? r.GetRepeatedUInt32(m, f, i) : r.GetUInt32(m, f);
    case FieldDescriptor::CPPTYPE_UINT64:
      return list ? r.GetRepeatedUInt64(m, f, i) : r.GetUInt64(m, f);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return list ? r.GetRepeatedDouble(m, f, i) : r.GetDouble(m, f);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return list ? r.GetRepeatedFloat(m, f, i) : r.GetFloat(m, f);
    case FieldDescriptor::CPPTYPE_BOOL:
      return list ? r.GetRepeatedBool(m, f, i) : r.GetBool(m, f);
    case FieldDescriptor::CPPTYPE_STRING:
      return list ? r.GetRepeatedString(m, f, i) : r.GetString(m, f);
    case FieldDescriptor::CPPTYPE_ENUM:
      return EnumWord(f->enum_type(),
                      list ? r.GetRepeatedEnumValue(m, f, i) : r.GetEnumValue(m, f));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return ToJson(list ? r.GetRepeatedMessage(m, f, i) : r.GetMessage(m, f));
  }
  return nullptr;
}

Json RepeatedToJson(const Message& message, const FieldDescriptor* field) {
  Json entries = field->is_map() ? Json::object() : Json::array();
  for (int i = 0; i < message.GetReflection()->FieldSize(message, field); ++i) {
    Json entry = FieldToJson(message, field, i);
    if (field->is_map()) {
      entries[entry["key"].get<std::string>()] = entry["value"];
    } else {
      entries.push_back(std::move(entry));
    }
  }
  return entries;
}

}  // namespace

std::string EnumWord(const google::protobuf::EnumDescriptor* type, int value) {
  const google::protobuf::EnumValueDescriptor* known = type->FindValueByNumber(value);
  if (known == nullptr) return "unknown";
  // Every enum starts with PREFIX_UNSPECIFIED.
  return absl::AsciiStrToLower(known->name().substr(type->value(0)->name().rfind('_') + 1));
}

Json ToJson(const Message& message) {
  Json json = Json::object();
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message.GetDescriptor()->field(i);
    if (field->is_repeated()) {
      json[field->name()] = RepeatedToJson(message, field);
    } else if (!field->has_presence() || message.GetReflection()->HasField(message, field)) {
      json[field->name()] = FieldToJson(message, field, 0);
    }
  }
  return json;
}

std::string DescribeState(const v1::Estimate& estimate) {
  return EnumWord(estimate.state()) +
         (estimate.observability().revisit_advised() ? ", look at a beacon" : "");
}

std::string DescribeScale(const v1::Estimate& estimate) {
  if (!estimate.has_scale()) return "";
  const v1::Observability& observable = estimate.observability();
  return absl::StrFormat("  scale %.3g sd %.1f%% %s", estimate.scale().metres_per_unit(),
                         100 * std::sqrt(estimate.scale().relative_variance()),
                         observable.position()
                             ? absl::StrFormat("by %d beacons", observable.matched_beacons())
                         : observable.scale() ? "by odometry"
                                              : "drifting");
}

std::string Describe(const v1::Estimate& estimate) {
  std::string text = absl::StrFormat("#%-5d %s", estimate.frame_number(), DescribeState(estimate));
  if (estimate.state() != v1::TRACKING_STATE_TRACKING) return text;
  const Pose pose = FromProto(estimate.map_from_camera());
  const Matrix6d covariance =
      CovarianceFromProto<6>(estimate.pose_covariance()).value_or(Matrix6d::Zero());
  // Of the optical axis. The map's y points down, so right and up are positive.
  const Eigen::Vector3d ahead = pose.rotation.col(2);
  constexpr double kDegrees = 180 / std::numbers::pi;
  const v1::MatchCounts& matches = estimate.matches();
  absl::StrAppendFormat(
      &text, "  xyz %+.3f %+.3f %+.3f sd %.3f%s  pan %+4.0f tilt %+3.0f  matched %d/%d  map %d",
      pose.translation.x(), pose.translation.y(), pose.translation.z(),
      std::sqrt(covariance.topLeftCorner<3, 3>().trace()), estimate.metric() ? " m" : "",
      kDegrees * std::atan2(ahead.x(), ahead.z()),
      kDegrees * std::asin(std::clamp(-ahead.y(), -1.0, 1.0)),
      matches.low_innovation_inliers() + matches.high_innovation_inliers(), matches.searched(),
      estimate.map_id());
  return text + DescribeScale(estimate);
}

}  // namespace monoslam
