#include "server/service/server.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/service/slam_service.h"
#include "server/session/log.h"
#include "server/session/session_table.h"

namespace monoslam {
namespace {

std::chrono::nanoseconds FromSeconds(double seconds) {
  return absl::ToChronoNanoseconds(absl::Seconds(seconds));
}

}  // namespace

struct Server::Parts {
  Parts(const ServerConfig& config, EstimatorFactory make_estimator)
      : stop_timeout(FromSeconds(config.stop_timeout_s)),
        sessions({PoolThreads(config), config.max_sessions, FromSeconds(config.linger_s)},
                 std::move(make_estimator)),
        service(sessions, config.max_watchers) {}

  std::chrono::nanoseconds stop_timeout;
  SessionTable sessions;
  SlamService service;
  std::unique_ptr<grpc::Server> listener;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerConfig& config,
                                                      EstimatorFactory make_estimator,
                                                      const Keepalive& keepalive) {
  auto parts = std::make_unique<Parts>(config, std::move(make_estimator));
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  ConfigureTransport(builder, keepalive);
  int port = 0;
  builder.AddListeningPort(config.listen, grpc::InsecureServerCredentials(), &port);
  builder.RegisterService(&parts->service);
  parts->listener = builder.BuildAndStart();
  if (!parts->listener) {
    return absl::UnavailableError(
        absl::StrCat("Cannot listen on ", config.listen,
                     ". Another program has that port, or the address is not this machine's. "
                     "Choose another with --listen; port 0 picks a free one."));
  }
  parts->listener->GetHealthCheckService()->SetServingStatus(v1::Slam::service_full_name(), true);
  const std::string host = config.listen.substr(0, config.listen.rfind(':'));
  return std::unique_ptr<Server>(new Server(std::move(parts), absl::StrCat(host, ":", port)));
}

Server::Server(std::unique_ptr<Parts> parts, std::string address)
    : parts_(std::move(parts)), address_(std::move(address)) {}

Server::~Server() {
  parts_->listener->GetHealthCheckService()->Shutdown();
  parts_->sessions.Stop();
  parts_->listener->Shutdown(std::chrono::system_clock::now() + parts_->stop_timeout);
}

void PrepareGrpcForServing() {
  // Debian builds Abseil with its debugging aid on, which walks the stack at every lock, gRPC's
  // too.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  gpr_set_log_function([](gpr_log_func_args* entry) {
    Log(LogLevel::kWarning, absl::StrCat("gRPC: ", entry->message));
  });
}

}  // namespace monoslam
