#!/usr/bin/env bash
# Builds the named targets, or all, in the configured build/, with as many compilers as fit in memory.
set -euo pipefail

# One compiler can take over a gigabyte on gRPC or Eigen.
jobs=$(awk -v cores="$(nproc)" '/^MemAvailable:/ {
  fit = int($2 / 1500000)
  print (fit < 1 ? 1 : fit < cores ? fit : cores)
}' /proc/meminfo)
exec cmake --build "${MONOSLAM_BUILD_DIR:-$(dirname "$0")/../build}" \
  --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}" \
  --target "${@:-all}"
