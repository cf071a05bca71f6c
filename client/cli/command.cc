#include "client/cli/command.h"

#include <CLI/CLI.hpp>
#include <iostream>

#include "absl/strings/cord.h"
#include "common/net/version.h"

namespace monoslam {
namespace {

constexpr int kExitFailure = 1;
constexpr int kExitUsage = 2;
constexpr const char* kUsagePayload = "monoslam/usage";

// Carries a subcommand's failure through CLI11's callback.
struct CommandFailure {
  absl::Status status;
};

int ReportWrongCall(const CLI::App& program, const std::string& problem) {
  std::string called = program.get_name();
  for (const CLI::App* app = &program; !app->get_subcommands().empty();) {
    app = app->get_subcommands().front();
    called += " " + app->get_name();
  }
  std::cerr << "error: " << problem << "\nRun '" << called << " --help' for usage.\n";
  return kExitUsage;
}

}  // namespace

Flag& Flag::Required() {
  option_->required();
  return *this;
}

Flag& Flag::Within(double lowest, double highest) {
  option_->check([lowest, highest](const std::string& text) {
    double value = 0;
    std::ostringstream problem;
    if (!CLI::detail::lexical_cast(text, value) || !(value >= lowest && value <= highest)) {
      problem << text << " is not a number from " << lowest << " to " << highest;
    }
    return problem.str();
  });
  return *this;
}

Flag& Flag::Excludes(const Flag& other) {
  option_->excludes(other.option_);
  return *this;
}

Command Command::Subcommand(const std::string& name, const std::string& summary,
                            const std::string& example) {
  return Command(app_->add_subcommand(name, summary)->footer("Example:\n  " + example));
}

template <typename T>
Flag Command::Option(const std::string& name, const std::string& placeholder, T* value,
                     const std::string& help) {
  CLI::Option* option = app_->add_option(name, *value, help)->type_name(placeholder);
  if (*value != T{}) option->capture_default_str();
  // One value each time, so that a repeatable flag does not swallow a positional argument.
  if (!option->get_positional()) option->allow_extra_args(false);
  return Flag(option);
}

using Text = const std::string&;
template Flag Command::Option(Text, Text, std::string*, Text);
template Flag Command::Option(Text, Text, int*, Text);
template Flag Command::Option(Text, Text, uint64_t*, Text);
template Flag Command::Option(Text, Text, double*, Text);
template Flag Command::Option(Text, Text, std::vector<std::string>*, Text);

Flag Command::Switch(const std::string& name, bool* value, const std::string& help) {
  return Flag(app_->add_flag(name, *value, help));
}

void Command::BeforeRun(std::function<absl::Status()> prepare) {
  app_->parse_complete_callback([prepare = std::move(prepare)] {
    if (absl::Status status = prepare(); !status.ok()) throw CommandFailure{std::move(status)};
  });
}

void Command::OnRun(std::function<absl::Status()> run) {
  app_->callback([app = app_, run = std::move(run)] {
    if (!app->get_subcommands().empty()) return;
    if (absl::Status status = run(); !status.ok()) throw CommandFailure{std::move(status)};
  });
}

absl::Status UsageError(const std::string& message) {
  absl::Status status = absl::InvalidArgumentError(message);
  status.SetPayload(kUsagePayload, absl::Cord());
  return status;
}

int RunProgram(const Program& about, int argc, char** argv,
               const std::function<void(Command)>& declare) {
  CLI::App app(about.summary, about.name);
  app.set_version_flag("--version", about.name + " " + Version());
  app.footer("Example:\n  " + about.example);
  app.require_subcommand(0, 1);
  Command program(&app);
  program.OnRun([] { return UsageError("a subcommand is required"); });
  declare(program);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help_or_version) {
    return app.exit(help_or_version);
  } catch (const CLI::ParseError& error) {
    return ReportWrongCall(app, error.what());
  } catch (const CommandFailure& failure) {
    const std::string message(failure.status.message());
    if (failure.status.GetPayload(kUsagePayload)) return ReportWrongCall(app, message);
    std::cerr << "error: " << message << "\n";
    return kExitFailure;
  }
  if (std::cout.flush()) return 0;
  std::cerr << "error: cannot write to standard output\n";
  return kExitFailure;
}

}  // namespace monoslam
