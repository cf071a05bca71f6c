#pragma once

#include <grpcpp/security/server_credentials.h>

#include <memory>

#include "server/service/access.h"
#include "server/service/metrics.h"

namespace monoslam {

// TLS as `access` has it, and Access::Admit in front of every service on the port, so that no
// handler can forget it. Both arguments must outlive the server.
std::shared_ptr<grpc::ServerCredentials> ListenerCredentials(const Access& access,
                                                             Metrics& metrics);

}  // namespace monoslam
