#!/usr/bin/env bash
# Two servers on PostgreSQL behind deploy/haproxy.cfg, with TLS and tokens. One is killed while
# robots stream. Its robots must track again in the same map within 3 s, and the others never
# go half a second without a pose. It runs in real time, so it needs two cores to itself.
# shellcheck source=tests/deploy/common.sh
source "$(dirname "$0")/common.sh"
need_programs

frames=480
monoslam simulate "$scratch/room" --frames $frames
monoslam access "$scratch/access" >/dev/null
export SECRETS=$scratch/access/server
export MONOSLAM_TLS_CA=$SECRETS/ca.crt MONOSLAM_TOKEN_FILE=$scratch/access/clients/robot/token

chmod 711 "$scratch"
install -d -o postgres "$scratch/database"
as_postgres=(setpriv --reuid postgres --regid postgres --clear-groups env -C /)
"${as_postgres[@]}" /usr/lib/postgresql/15/bin/initdb --no-sync --auth trust "$scratch/database" >/dev/null
"${as_postgres[@]}" /usr/lib/postgresql/15/bin/postgres -D "$scratch/database" -h '' \
  -k "$scratch/database" 2>"$scratch/database.log" &
eventually pg_isready --host "$scratch/database"

# The servers are listed in place of the line that finds them by DNS.
grep -v server-template deploy/haproxy.cfg >"$scratch/haproxy.cfg"
servers=()
for n in 0 1; do
  monoslam-server --listen 127.0.0.1:0 --http-listen 127.0.0.1:0 --tokens "$SECRETS/tokens" \
    --tls-cert "$SECRETS/server.crt" --tls-key "$SECRETS/server.key" --tls-client-ca "$SECRETS/ca.crt" \
    --store "postgresql://postgres@/postgres?host=$scratch/database" >"$scratch/$n.out" 2>"$scratch/$n.log" &
  servers+=($!)
  eventually grep metrics "$scratch/$n.out"
  ports=$(grep -oP ':\K[0-9]+' "$scratch/$n.out")
  echo "  server s$n 127.0.0.1:${ports%$'\n'*} port ${ports#*$'\n'}" >>"$scratch/haproxy.cfg"
done
port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
export LISTEN=127.0.0.1:$port MONOSLAM_SERVER=127.0.0.1:$port
haproxy -db -f "$scratch/haproxy.cfg" >"$scratch/haproxy.log" 2>&1 &
eventually monoslam sessions

names=(robot-1 robot-2 robot-3 robot-4)
robots=()
for name in "${names[@]}"; do
  monoslam replay "$scratch/room" --realtime --session "$name" --trajectory "$scratch/$name.txt" \
    >"$scratch/$name.log" 2>&1 &
  robots+=($!)
done
for name in "${names[@]}"; do eventually grep "session $name: started" "$scratch"/[01].log; done
for n in 0 1; do grep -q started "$scratch/$n.log" || fail "server $n got no robot"; done
listed=$(sleep 4 && monoslam sessions | grep -c robot-)
# At any point between two keyframes, and between two rounds of checkpoints.
sleep "$((2 + RANDOM % 3)).$((RANDOM % 10))"
disown "${servers[0]}"
kill -9 "${servers[0]}"
for robot in "${robots[@]}"; do wait "$robot" || fail "a robot gave up: $(tail "$scratch"/robot-*.log)"; done

for name in "${names[@]}"; do
  # The file holds one map's poses, so a robot that began another has a gap at one end.
  gap=$(awk '/^#/ { next }
    FNR == NR { if (last == "") last = $1; end = $1; next }
    { if ($1 - last > gap) gap = $1 - last; last = $1 }
    END { printf "%d", 1000 * (end - last > gap ? end - last : gap) }' \
    "$scratch/room/groundtruth.txt" "$scratch/$name.txt")
  if grep -q "session $name: started" "$scratch/0.log"; then
    echo "$name lost its server, and went $gap ms without a pose in its map."
    grep -q "in 1 map" "$scratch/$name.log" || fail "it began another map: $(cat "$scratch/$name.log")"
    ((gap <= 3000)) || fail "that is over 3 s: $(cat "$scratch/$name.log" "$scratch/1.log")"
  else
    echo "$name kept its server; its longest gap was $gap ms."
    ! grep -E "session $name: (resumed|taken over)" "$scratch/1.log" || fail "it had to reconnect"
    ((gap <= 500)) || fail "that is over 0.5 s: $(cat "$scratch/$name.log")"
  fi
done
((listed == ${#names[@]})) || fail "monoslam sessions listed $listed of the fleet's sessions"
echo "The fleet passed."
