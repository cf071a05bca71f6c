#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <string>

#include "hwy/targets.h"

namespace monoslam {

// Runs a test once for each instruction set that both the program and this processor have.
class InstructionSetTest : public testing::TestWithParam<int64_t> {
 public:
  static auto All() { return testing::ValuesIn(hwy::SupportedAndGeneratedTargets()); }
  static std::string Name(const testing::TestParamInfo<int64_t>& test) {
    return hwy::TargetName(test.param);
  }

 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

}  // namespace monoslam
