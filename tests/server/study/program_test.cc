#include <gmock/gmock.h>
#include <sys/wait.h>

#include <cstdlib>

#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

class StudyProgram : public testing::Test {
 protected:
  int Call(const std::string& arguments) {
    const std::string command =
        "cd '" + folder_.path() + "' && '" MONOSLAM_STUDY "' " + arguments + " >out 2>err";
    const int status = std::system(command.c_str());
    return WEXITSTATUS(status);
  }

  std::string Output(const std::string& arguments) {
    EXPECT_EQ(Call(arguments), 0) << folder_.Read("err");
    return folder_.Read("out");
  }

  ScratchFolder folder_;
};

TEST_F(StudyProgram, EveryStudyPrintsJsonAndDrawsItsPlots) {
  for (const std::string call :
       {"observability", "generalized-ekf --runs 2", "disparity --runs 1", "beaconization --runs 2",
        "consistency --runs 1 --frames 5", "ablation --runs 1 --frames 5 --experiment blur"}) {
    const std::string name = call.substr(0, call.find(' '));
    EXPECT_THAT(Output(call + " --json --seed 7 --plot " + name + ".svg"),
                testing::StartsWith(R"({"study":")" + name + R"(","seed":7,)"));
    EXPECT_THAT(folder_.Read(name + ".svg"), testing::HasSubstr("</svg>"));
  }
}

TEST_F(StudyProgram, TheSeedAloneDecidesTheTable) {
  const std::string first = Output("disparity --runs 3 --seed 5");
  EXPECT_EQ(Output("disparity --runs 3 --seed 5"), first);
  EXPECT_NE(Output("disparity --runs 3 --seed 6"), first);
}

TEST_F(StudyProgram, BadInputIsRefusedByName) {
  for (const auto& [call, code, named] : {std::tuple("", 2, "name a study"),
                                          {"disparity --runs 0", 2, "--runs"},
                                          {"disparity --seed -1", 2, "--seed"},
                                          {"beaconization --bound nan", 2, "--bound"},
                                          {"ablation --experiment fog", 2, "fog"},
                                          {"consistency --option colour=red", 2, "colour"},
                                          {"ablation nowhere", 1, "nowhere"},
                                          {"disparity --plot no/such.svg", 1, "no/such.svg"}}) {
    EXPECT_EQ(Call(call), code) << call;
    EXPECT_THAT(folder_.Read("err"), testing::HasSubstr(named));
    EXPECT_EQ(folder_.Read("out"), "");
  }
}

}  // namespace
}  // namespace monoslam
