#!/bin/bash
# A production S3 server for tests: Ceph's gateway from Debian 12, in memory, on free loopback ports.
# Its packages are unpacked into a folder, not installed.
#
#   ceph.sh fetch   downloads it, unless it is there. Needs root, and package lists from `apt-get update`
#   ceph.sh start   starts it with the bucket "test", and prints the variables that point the tests at it
#   ceph.sh stop    stops it and removes its data
#
# CEPH_HOME is the folder for the packages, and CEPH_RUN the one for a running server.
set -euo pipefail

home=${CEPH_HOME:-${TMPDIR:-/tmp}/varve-ceph}
root=$home/root
run=${CEPH_RUN:-$home/run}
triplet=$(uname -m)-linux-gnu
libraries=$root/usr/lib/$triplet
export LD_LIBRARY_PATH=$libraries:$libraries/ceph:$root/lib/$triplet
export PATH=$root/usr/bin:$PATH PYTHONPATH=$root/usr/lib/python3/dist-packages CEPH_CONF=$run/ceph.conf

fetch() {
  if radosgw --version >/dev/null 2>&1 && /usr/bin/python3 -c 'import rados' 2>/dev/null; then return; fi
  mkdir -p "$home/debs/partial" "$root"
  apt-get install --yes --download-only --no-install-recommends -o DPkg::Lock::Timeout=120 \
    -o Dir::Cache::archives="$home/debs" radosgw ceph-mon ceph-osd python3-rados >&2
  for package in "$home"/debs/{ceph,rados,lib,python3-rados}*.deb; do
    if [ -f "$package" ]; then dpkg --extract "$package" "$root"; fi
  done
}

free_ports() {
  /usr/bin/python3 -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in sockets))'
}

configure() {
  cat >"$CEPH_CONF" <<CONFIG
[global]
fsid = $cluster
mon host = v2:127.0.0.1:$monitor_port
public addr = 127.0.0.1
cluster addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
run dir = $run
crash dir = $run
admin socket =
log file = $run/\$name.log
mon cluster log file = $run/cluster.log
plugin dir = $libraries/ceph
erasure code dir = $libraries/ceph/erasure-code
osd class dir = $libraries/rados-classes
mon data = $run/mon
mon data avail crit = 0
osd data = $run/osd
osd objectstore = memstore
memstore device bytes = 4294967296
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
paxos propose interval = 0.02
paxos min wait = 0.01
rgw data = $run/rgw
rgw luarocks location = $run/luarocks
rgw frontends = beast endpoint=127.0.0.1:$s3_port tcp_nodelay=1
rgw enable apis = s3
rgw thread pool size = 32
rgw override bucket index max shards = 1
debug rgw = 0/0
debug osd = 0/0
debug objclass = 0/0
CONFIG
}

daemon() {
  "$@" -f >>"$run/out.log" 2>&1 </dev/null &
  echo $! >>"$run/pids"
}

register_osd() {
  timeout 60 /usr/bin/python3 -c '
import json, rados, sys
cluster = rados.Rados(conffile=sys.argv[1])
cluster.connect()
status, _, message = cluster.mon_command(json.dumps({"prefix": "osd new", "uuid": sys.argv[2]}), b"")
sys.exit(message if status else 0)' "$CEPH_CONF" "$1"
}

make_bucket() {
  for _ in $(seq 300); do
    if curl --silent --fail --noproxy '*' --max-time 30 --request PUT --user testkey:testsecret \
      --aws-sigv4 aws:amz:us-east-1:s3 --header 'x-amz-content-sha256: UNSIGNED-PAYLOAD' "$1"; then return; fi
    sleep 0.1
  done
  return 1
}

start() {
  if [ -e "$run/pids" ]; then
    echo "Ceph is already started in $run: stop it first" >&2
    exit 1
  fi
  mkdir -p "$run"/{mon,osd,rgw}
  touch "$run/pids"
  trap 'echo "Ceph did not start:" >&2; tail -n 20 "$run"/*.log >&2 || true; stop' EXIT
  cluster=$(cat /proc/sys/kernel/random/uuid)
  osd=$(cat /proc/sys/kernel/random/uuid)
  read -r monitor_port s3_port < <(free_ports)
  configure
  (
    exec >>"$run/out.log" 2>&1
    monmaptool --create --fsid "$cluster" --addv a "[v2:127.0.0.1:$monitor_port]" "$run/monmap"
    ceph-mon -i a --mkfs --monmap "$run/monmap"
    daemon ceph-mon -i a
    ceph-osd -i 0 --mkfs --osd-uuid "$osd" --no-mon-config
    register_osd "$osd"
    daemon ceph-osd -i 0
    timeout 60 radosgw-admin user create --uid test --display-name test --access-key testkey --secret testsecret
    daemon radosgw -n client.rgw
    make_bucket "http://127.0.0.1:$s3_port/test"
  )
  trap - EXIT
  printf 'export VARVE_TEST_S3_%s\n' "ENDPOINT=http://127.0.0.1:$s3_port" BUCKET=test \
    ACCESS_KEY_ID=testkey SECRET_ACCESS_KEY=testsecret
}

stop() {
  [ -e "$run/pids" ] || return 0
  for pid in $(tac "$run/pids"); do
    # After a restart of the machine, the number may be another program's.
    if grep -qszxF "CEPH_CONF=$CEPH_CONF" "/proc/$pid/environ"; then kill -KILL "$pid" || true; fi
  done
  rm -rf "$run"
}

case ${1:-} in
fetch | start | stop) "$1" ;;
*)
  echo "usage: $0 fetch | start | stop" >&2
  exit 2
  ;;
esac
