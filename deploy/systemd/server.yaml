# Settings of monoslam-server.service. `monoslam-server --help` lists them all.
listen: 127.0.0.1:50051
http_listen: 127.0.0.1:9464

# To let robots in, change `listen` to 0.0.0.0:50051, copy the `server` folder that
# `monoslam access` makes to /etc/monoslam/server, give it to the user monoslam-server, and set:
#tokens: /etc/monoslam/server/tokens
#tls_cert: /etc/monoslam/server/server.crt
#tls_key: /etc/monoslam/server/server.key
