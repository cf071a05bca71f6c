#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <string>

namespace monoslam {

using FuzzTargets = std::map<std::string, void (*)(const std::string& input)>;

// Gives the input to the target that FUZZ_TARGET names. Without one, lists them and exits.
inline int RunFuzzTarget(const FuzzTargets& targets, const uint8_t* data, size_t size) {
  const char* const name = std::getenv("FUZZ_TARGET");  // NOLINT(concurrency-mt-unsafe)
  const auto found = targets.find(name == nullptr ? "" : name);
  if (found == targets.end()) {
    for (const auto& target : targets) std::cout << target.first << '\n';
    std::cout.flush();
    std::_Exit(name == nullptr ? 0 : 2);
  }
  found->second(std::string(reinterpret_cast<const char*>(data), size));
  return 0;
}

// For readers that take a path. run.sh gives each target a temporary folder of its own.
inline std::filesystem::path AsFile(const std::string& input, const std::string& name = "input") {
  std::filesystem::path path = std::filesystem::temp_directory_path() / name;
  std::filesystem::create_directories(path.parent_path());
  std::ofstream(path, std::ios::binary) << input;
  return path;
}

// Random bytes are hardly ever a binary format, so they also serve as edits to a good sample.
inline std::string Edited(std::string sample, const std::string& edits) {
  for (size_t i = 0; i + 2 < edits.size(); i += 3) {
    const size_t place = 256 * static_cast<uint8_t>(edits[i]) + static_cast<uint8_t>(edits[i + 1]);
    sample[place % sample.size()] = edits[i + 2];
  }
  return sample;
}

inline void Require(bool condition, const char* claim) {
  if (condition) return;
  std::cerr << "Not true: " << claim << '\n';
  std::abort();
}

}  // namespace monoslam
