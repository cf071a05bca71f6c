#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/subcommands.h"
#include "common/formats/file.h"
#include "common/geometry/beacon_check.h"
#include "common/tags/tag_sheet.h"

namespace monoslam {
namespace {

struct TagFlags {
  int id = 0;
  double size_m = 0;
  std::string output;
};

absl::Status WriteTag(const TagFlags& flags) {
  const std::string extension =
      absl::AsciiStrToLower(std::filesystem::path(flags.output).extension().string());
  if (!extension.empty() && extension != ".svg") {
    return UsageError("--output " + flags.output + ": the tag is an SVG file, so name it .svg");
  }
  absl::Status written = WriteFile(flags.output, TagSheetSvg(flags.id, flags.size_m));
  if (!written.ok()) return written;
  absl::FPrintF(stderr,
                "Wrote %s. Print it at 100%%, check that the black square measures %g mm, and list "
                "it for --beacons:\ntags:\n  - {id: %d, size_m: %g}\n",
                flags.output, 1000 * flags.size_m, flags.id, flags.size_m);
  return absl::OkStatus();
}

}  // namespace

void AddTagCommand(Command program) {
  const auto flags = std::make_shared<TagFlags>();
  Command tag = program.Subcommand("tag", "Write a printable AprilTag, to use as a beacon",
                                   "monoslam tag 3 --size 0.15 --output tag3.svg");
  tag.Option("ID", "", &flags->id, "Of the family 36h11").Required().Within(0, kTagIds - 1);
  tag.Option("--size", "METRES", &flags->size_m,
             "The side of the black square; 0.15 fits A4 and Letter")
      .Required()
      .Within(kMinTagSizeM, kMaxTagSizeM);
  tag.Option("--output", "FILE", &flags->output, "The SVG file").Required();
  tag.OnRun([flags] { return WriteTag(*flags); });
}

}  // namespace monoslam
