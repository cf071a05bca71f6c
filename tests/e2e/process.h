#pragma once

#include <sys/types.h>

#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "tests/support/scratch_folder.h"

namespace monoslam {

using Arguments = std::vector<std::string>;

// Polls with a deadline that suits a heavily loaded machine. False if the deadline passed.
bool Eventually(const std::function<bool()>& condition);

struct Outcome {
  int exit_code = -1;  // 128 + N after signal N
  std::string out;
  std::string err;

  nlohmann::json json() const { return nlohmann::json::parse(out); }
};

// One of the built programs, or any by its absolute path, running with a state folder of its own.
// It is killed with this object, or with the test program.
class Process {
 public:
  Process(const std::string& program, const Arguments& arguments);
  ~Process();

  // Fails the test and returns false if `text` does not appear on stdout.
  bool AwaitOutput(const std::string& text) const;
  // So far.
  std::string out() const { return folder_.Read("out"); }
  std::string err() const { return folder_.Read("err"); }

  void Signal(int number) const;
  Outcome Wait();

 private:
  ScratchFolder folder_;
  pid_t pid_ = -1;
};

// Runs `monoslam` to its end.
Outcome Monoslam(const Arguments& arguments);

// A monoslam-server on a free loopback port, ready for calls.
class ServerProcess : public Process {
 public:
  explicit ServerProcess(const Arguments& flags = {});

  const std::string& address() const { return address_; }

  // The arguments, and --server with this one's address.
  Arguments Addressed(const Arguments& arguments) const;

  // Starts `monoslam` against this server, or runs it to its end.
  Process Start(const Arguments& arguments) const { return {"monoslam", Addressed(arguments)}; }
  Outcome Run(const Arguments& arguments) const { return Start(arguments).Wait(); }

 private:
  std::string address_;
};

}  // namespace monoslam
