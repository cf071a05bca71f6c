#include "client/cli/stream_flags.h"

#include <limits>

#include "absl/strings/str_format.h"
#include "client/cli/interrupt.h"
#include "client/cli/server_flags.h"
#include "client/uplink/mask_file.h"
#include "common/net/session_id.h"

namespace monoslam {

Flag AddStreamFlags(Command& command, StreamFlags* flags) {
  const Flag server = AddServerFlag(command, &flags->server);
  command.Option("--session", "ID", &flags->session, "The session to start, or to go on with");
  command.Option("--option", "KEY=VALUE", &flags->options,
                 "A tracker option; monoslam-server --list-options lists them");
  command.Option("--map", "NAME", &flags->map, "Localise in this saved map instead of making one");
  command.Option("--mask", "IMAGE", &flags->mask,
                 "A PNG or JPEG of the frames' size, black where no feature may be taken");
  command.Option("--trajectory", "FILE", &flags->trajectory,
                 "Write each tracked pose as a TUM line");
  command.Option("--covariances", "FILE", &flags->covariances, "Write each pose's 6x6 covariance");
  command
      .Option("--reconnect", "SECONDS", &flags->reconnect_s,
              "For how long to try to get a lost server back")
      .Within(0, std::numeric_limits<double>::infinity());
  return server;
}

absl::StatusOr<UplinkOptions> UplinkOptionsFrom(const StreamFlags& flags) {
  UplinkOptions uplink;
  uplink.server = flags.server;
  uplink.session_id = flags.session;
  uplink.patience = absl::Seconds(flags.reconnect_s);
  uplink.give_up = [] { return Interrupted().load(); };
  if (const absl::Status id = CheckSessionId(flags.session); !flags.session.empty() && !id.ok()) {
    return UsageError(absl::StrFormat("--session: %s", id.message()));
  }
  for (const std::string& option : flags.options) {
    const size_t equals = option.find('=');
    if (equals == 0 || equals == std::string::npos) {
      return UsageError("--option " + option + ": expected KEY=VALUE, as in preset=thesis");
    }
    uplink.tracker_options[option.substr(0, equals)] = option.substr(equals + 1);
  }
  if (const absl::Status name = CheckMapName(flags.map); !flags.map.empty() && !name.ok()) {
    return UsageError(absl::StrFormat("--map: %s", name.message()));
  }
  uplink.saved_map = flags.map;
  if (!flags.mask.empty()) {
    absl::StatusOr<std::string> mask = ReadMask(flags.mask);
    if (!mask.ok()) return mask.status();
    uplink.mask_jpeg = *std::move(mask);
  }
  return uplink;
}

}  // namespace monoslam
