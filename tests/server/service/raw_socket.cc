#include "tests/server/service/raw_socket.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

#include "absl/cleanup/cleanup.h"

namespace monoslam {

std::string Converse(const std::string& address, const std::string& request) {
  sockaddr_in peer{};
  peer.sin_family = AF_INET;
  peer.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  peer.sin_port = htons(std::stoi(address.substr(address.rfind(':') + 1)));
  const int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const absl::Cleanup hang_up = [&] { close(connection); };
  if (connect(connection, reinterpret_cast<sockaddr*>(&peer), sizeof(peer)) != 0) {
    throw std::runtime_error("cannot connect to " + address);
  }
  send(connection, request.data(), request.size(), MSG_NOSIGNAL);
  std::string response;
  std::array<char, 4096> buffer{};
  for (pollfd readable = {connection, POLLIN, 0}; poll(&readable, 1, 60'000) == 1;) {
    const ssize_t size = read(connection, buffer.data(), buffer.size());
    if (size <= 0) return response;
    response.append(buffer.data(), size);
  }
  throw std::runtime_error(address + " did not hang up");
}

std::string HttpGet(const std::string& address, const std::string& path,
                    const std::string& headers) {
  return Converse(address, "GET " + path + " HTTP/1.0\r\n" + headers + "\r\n");
}

}  // namespace monoslam
