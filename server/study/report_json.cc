#include "server/study/report_json.h"

#include <nlohmann/json.hpp>

namespace monoslam::study {

std::string ToJson(const std::string& study, uint64_t seed, const Report& report) {
  using Json = nlohmann::ordered_json;
  Json json = {{"study", study}, {"seed", seed}};
  for (const Table& table : report.tables) {
    Json& rows = json[table.key] = Json::array();
    for (const std::vector<Cell>& row : table.rows) {
      Json& object = rows.emplace_back();
      for (size_t j = 0; j < row.size(); ++j) {
        std::visit([&](const auto& value) { object[table.columns[j]] = value; }, row[j]);
      }
    }
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace monoslam::study
