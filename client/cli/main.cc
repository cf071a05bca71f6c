#include "client/cli/command.h"
#include "client/cli/subcommands.h"

int main(int argc, char** argv) {
  return monoslam::RunProgram(argc, argv, [](monoslam::Command program) {
    // In the order of --help.
    AddReplayCommand(program);
    AddWatchCommand(program);
    AddSessionsCommand(program);
    AddCameraCommand(program);
    AddEvalCommand(program);
    AddSimulateCommand(program);
    AddAccessCommand(program);
  });
}
