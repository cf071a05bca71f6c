#include "server/service/access.h"

#include <grpcpp/generic/generic_stub.h>

#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "monoslam/v1/maps.pb.h"
#include "tests/server/service/raw_socket.h"
#include "tests/server/service/scripted_server.h"
#include "tests/server/service/server_process.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

std::string TokenOf(const std::string& name) { return name + "-0123456789abcdef"; }

class Guarded : public testing::Test {
 protected:
  ServerConfig Config() const {
    ServerConfig config;
    config.http_listen = "127.0.0.1:0";
    config.tokens = folder_.Write(
        "tokens", absl::StrCat("robot robot ", TokenOf("robot"), "\nrobot other ", TokenOf("other"),
                               "\nrobot robot ", TokenOf("renewed"), "\nviewer viewer ",
                               TokenOf("viewer"), "\nadmin admin ", TokenOf("admin")));
    return config;
  }

  std::shared_ptr<grpc::Channel> DialAs(const std::string& name) const {
    Endpoint endpoint(server_.address());
    if (!name.empty()) endpoint.token = TokenOf(name);
    return OpenChannel(endpoint);
  }

  ScratchFolder folder_;
  ScriptedServer server_{nullptr, Config()};
};

// Sends one empty message to a method of any kind. OK if a message comes back.
absl::Status Knock(const std::shared_ptr<grpc::Channel>& channel, const std::string& method,
                   const std::string& second_token = "") {
  grpc::ClientContext context;
  SetGenerousDeadline(context);
  AddToken(context, second_token);
  grpc::CompletionQueue queue;
  const auto await = [&] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  const auto call = grpc::GenericStub(channel).PrepareCall(&context, method, &queue);
  call->StartCall(&queue);
  await();
  const grpc::Slice empty{std::string()};
  call->WriteLast(grpc::ByteBuffer(&empty, 1), {}, &queue);
  await();
  grpc::ByteBuffer response;
  call->Read(&response, &queue);
  const bool answered = await();
  if (answered) context.TryCancel();
  grpc::Status status;
  call->Finish(&status, &queue);
  await();
  return answered ? absl::OkStatus() : FromGrpc(status);
}

std::vector<std::string> EveryGuardedMethod() {
  std::vector<std::string> methods = {
      "/grpc.health.v1.Health/Watch",
      "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"};
  for (const auto* file :
       {v1::WatchRequest::descriptor()->file(), v1::SaveMapRequest::descriptor()->file()}) {
    const google::protobuf::ServiceDescriptor& service = *file->service(0);
    for (int i = 0; i < service.method_count(); ++i) {
      methods.push_back("/" + service.full_name() + "/" + service.method(i)->name());
    }
  }
  return methods;
}

TEST_F(Guarded, EveryRpcAdmitsExactlyItsRoles) {
  const std::map<std::string, std::set<std::string>> refused = {
      {"robot", {"SaveMap", "ExportMap", "ImportMap", "DeleteMap"}},
      {"viewer", {"Track", "ResetSession", "DeleteSession", "SaveMap", "ImportMap", "DeleteMap"}},
      {"admin", {}}};
  const Access rules = Access::Load(Config()).value();
  for (const std::string& method : EveryGuardedMethod()) {
    SCOPED_TRACE(method);
    EXPECT_EQ(rules.Admit(method, "Bearer " + TokenOf("admin")), absl::OkStatus());
    EXPECT_THAT(Knock(DialAs(""), method),
                FailsWith(absl::StatusCode::kUnauthenticated, "A token is needed"));
    EXPECT_THAT(Knock(DialAs("stranger"), method),
                FailsWith(absl::StatusCode::kUnauthenticated, "not one of this server's"));
    for (const auto& [role, names] : refused) {
      const absl::Status status = Knock(DialAs(role), method);
      EXPECT_FALSE(absl::IsUnauthenticated(status) || absl::IsUnavailable(status)) << status;
      EXPECT_EQ(absl::IsPermissionDenied(status),
                names.contains(method.substr(method.rfind('/') + 1)))
          << role << ": " << status;
    }
  }
}

TEST_F(Guarded, AMethodWithoutARuleIsRefusedEvenToAnAdmin) {
  EXPECT_FALSE(
      Access::Load(Config())->Admit("/monoslam.v1.Slam/New", "Bearer " + TokenOf("admin")).ok());
  EXPECT_TRUE(absl::IsUnauthenticated(Knock(DialAs(""), "/monoslam.v1.Slam/New")));
}

TEST_F(Guarded, ProbesAnswerWhateverTheToken) {
  for (const std::string name : {"", "stranger", "robot", "viewer", "admin"}) {
    EXPECT_EQ(Knock(DialAs(name), "/grpc.health.v1.Health/Check"), absl::OkStatus());
    const std::string header =
        name.empty() ? "" : "Authorization: Bearer " + TokenOf(name) + "\r\n";
    for (const char* route : {"/metrics", "/livez", "/readyz"}) {
      EXPECT_THAT(HttpGet(server_.http_address(), route, header), testing::HasSubstr(" 200 OK"));
    }
  }
}

TEST_F(Guarded, TwoTokensOnOneCallAreRefusedAndDenialsAreCounted) {
  EXPECT_THAT(Knock(DialAs("robot"), "/monoslam.v1.Slam/ListSessions", TokenOf("viewer")),
              FailsWith(absl::StatusCode::kUnauthenticated, "only one token"));
  for (int i = 0; i < 2; ++i) EXPECT_FALSE(RawAdmin(DialAs("viewer")).Delete("a").ok());
  const std::string metrics = HttpGet(server_.http_address(), "/metrics");
  EXPECT_THAT(metrics, testing::HasSubstr("monoslam_calls_denied_total{reason=\"token\"} 1\n"));
  EXPECT_THAT(metrics, testing::HasSubstr("monoslam_calls_denied_total{reason=\"role\"} 2\n"));
}

TEST_F(Guarded, ARobotCannotTouchAnotherRobotsSession) {
  RawRobot owner(DialAs("robot"), OpenOf("a"));
  ASSERT_TRUE(owner.Ask(GreyFrame(0)).has_estimate());
  const auto other = DialAs("other");
  const auto denied = FailsWith(absl::StatusCode::kPermissionDenied, "does not belong");
  EXPECT_THAT(RawRobot(other, OpenOf("a")).Outcome(), denied);
  EXPECT_THAT(RawWatcher(other, "a").Outcome(), denied);
  EXPECT_THAT(RawAdmin(other).Get("a").status(), denied);
  EXPECT_THAT(RawAdmin(other).Reset("a"), denied);
  EXPECT_THAT(RawAdmin(other).Delete("a"), denied);
  EXPECT_EQ(RawAdmin(other).List()->sessions_size(), 0);

  const Cue next = CueOf(owner.Ask(GreyFrame(1)));
  EXPECT_EQ(next.frames, 1);
  EXPECT_EQ(next.resets, 0);
  EXPECT_EQ(RawAdmin(DialAs("viewer")).List()->sessions_size(), 1);
  EXPECT_TRUE(RawWatcher(DialAs("viewer"), "a").last().has_session());
  EXPECT_EQ(RawAdmin(DialAs("robot")).Reset("a"), absl::OkStatus());
  EXPECT_TRUE(RawRobot(DialAs("renewed"), OpenOf("a")).opened().resumed());
  EXPECT_EQ(RawAdmin(DialAs("admin")).Delete("a"), absl::OkStatus());
}

TEST_F(Guarded, TokensCanComeFromTheEnvironmentAndStayOutOfTheLog) {
  setenv("MONOSLAM_TOKENS", ("admin a " + TokenOf("a") + ", viewer b " + TokenOf("b")).c_str(), 1);
  const ServerProcess server({"--listen", "127.0.0.1:0", "--log-level", "debug"});
  unsetenv("MONOSLAM_TOKENS");
  Endpoint endpoint(server.address());
  endpoint.token = TokenOf("wrong");
  EXPECT_TRUE(absl::IsUnauthenticated(RawRobot(OpenChannel(endpoint), OpenOf("a")).Outcome()));
  endpoint.token = TokenOf("a");
  EXPECT_TRUE(RawRobot(OpenChannel(endpoint), OpenOf("a")).Ask(GreyFrame(0)).has_estimate());
  EXPECT_THAT(server.log(), testing::Not(testing::HasSubstr("0123456789abcdef")));
}

TEST_F(Guarded, OffLoopbackTheServerNeedsTlsAndTokensOrToBeToldOtherwise) {
  ServerConfig config;
  for (const char* address : {"127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "localhost:1"}) {
    config.listen = address;
    EXPECT_TRUE(Access::Load(config).ok()) << address;
  }
  for (const char* address : {"0.0.0.0:1", "[::]:1", "128.0.0.1:1", "127.0.0.1.example:1"}) {
    config.listen = address;
    EXPECT_THAT(Access::Load(config).status(),
                FailsWith(absl::StatusCode::kInvalidArgument, "no access control"));
  }
  config.tokens = Config().tokens;
  EXPECT_THAT(Access::Load(config).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "has no TLS"));
  config.insecure = true;
  EXPECT_TRUE(Access::Load(config)->has_tokens());
}

}  // namespace
}  // namespace monoslam
