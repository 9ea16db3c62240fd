#!/usr/bin/env bash
# Runs the functions' tests on the Node that Lambda runs them on. Further arguments go to jest.
set -euo pipefail
cd "$(dirname "$0")/.."

version=24.21.0
# Not a dependency, as npm would then run every script with it.
folder=.local/node-$version
node=$folder/node_modules/.bin/node
if [ "$("$node" --version 2>/dev/null)" != "v$version" ]; then
  npm install --prefix "$folder" --no-audit --no-fund --loglevel=error "node@$version"
fi

PATH=$PWD/$(dirname "$node"):$PATH
# As the script below will find it.
npm exec --call 'node --version' | grep --line-regexp --fixed-strings "v$version"
npm run --silent jest -- --selectProjects=unit --testPathPatterns='test/(lambda|stored-data)/' "$@"
