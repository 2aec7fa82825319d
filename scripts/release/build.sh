#!/usr/bin/env bash
# Builds both addons as they are released, and tests them. With --use-napi-cross, they need no more than glibc 2.17.
set -euo pipefail
cd "$(dirname "$0")/../.."

npm ci --ignore-scripts
npm run build:js
npm run test:rust
# That toolchain's own GCC is too old for mimalloc.
if [ "${1:-}" = --use-napi-cross ]; then export TARGET_CC=clang; fi
npm run build:addon -- "$@"
npm run build:training -- --features gpu "$@"
if [ "${1:-}" = --use-napi-cross ]; then
  newest=$(objdump -T ./*.node training/*.node | grep -o 'GLIBC_2\.[0-9]*' | cut -d. -f2 | sort -n | tail -1)
  [ "$newest" -le 17 ] || { echo "A binary needs glibc 2.$newest" >&2; exit 1; }
fi
npx ava
