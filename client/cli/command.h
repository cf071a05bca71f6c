#pragma once

#include <functional>
#include <string>

#include "absl/status/status.h"

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace monoslam {

// These two handles are the part of CLI11 that subcommands use. They exist because CLI11 is slow
// to compile: only command.cc includes it.

// A declared flag or positional argument.
class Flag {
 public:
  explicit Flag(CLI::Option* option) : option_(option) {}

  Flag& Required();
  Flag& Within(double lowest, double highest);
  Flag& Excludes(const Flag& other);

 private:
  CLI::Option* option_;
};

// The program, or one of its subcommands.
class Command {
 public:
  explicit Command(CLI::App* app) : app_(app) {}

  // `example` is a whole command line, shown at the end of --help.
  Command Subcommand(const std::string& name, const std::string& summary,
                     const std::string& example);

  // `name` is "--flag", or "NAME" for a positional argument. `placeholder` stands for the value in
  // --help, which also shows what `value` holds now as the default. T is std::string, int,
  // uint64_t, double, or std::vector<std::string> for a flag that may be repeated.
  template <typename T>
  Flag Option(const std::string& name, const std::string& placeholder, T* value,
              const std::string& help);

  Flag Switch(const std::string& name, bool* value, const std::string& help);
  Flag JsonSwitch(bool* value) { return Switch("--json", value, "Print JSON instead of text"); }

  // A step between reading the flags and running, such as loading the files that they name. A
  // command can have one.
  void BeforeRun(std::function<absl::Status()> prepare);

  // What to do once the flags are read, unless a subcommand of this one was called.
  void OnRun(std::function<absl::Status()> run);

 private:
  CLI::App* app_;
};

// A wrong call that only the running subcommand can notice. The exit code is 2.
absl::Status UsageError(const std::string& message);

// What --help says of a program.
struct Program {
  std::string name;
  std::string summary;
  std::string example;
};

// Declares the flags or subcommands, runs what was called and returns the exit code.
int RunProgram(const Program& about, int argc, char** argv,
               const std::function<void(Command)>& declare);

}  // namespace monoslam
