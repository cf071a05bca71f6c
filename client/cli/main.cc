#include "client/cli/command.h"
#include "client/cli/subcommands.h"

int main(int argc, char** argv) {
  return monoslam::RunProgram(argc, argv, []([[maybe_unused]] monoslam::Command program) {
    // In the order of --help.
  });
}
