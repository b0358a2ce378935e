# Sourced by the scripts that publish or install Usher.
# shellcheck shell=bash

repo=github.com/usher-authz/usher

# The modules that users import, each after those that it requires.
libraries=(core ginguard fiberguard echoguard httpguard grpcguard contrib/connectguard contrib/echov5guard contrib/fiberv3guard contrib/gormfilter contrib/jwtauth contrib/mcpguard contrib/otelhook contrib/pgstore server)
cli=cmd/usher

# The modules that are never released. scripts/check-modules fails for one that is in no list.
unpublished=(bench examples integration)

# Each adapter, the framework that it requires, and the page with its first program. - is none.
adapters=(
  "ginguard             github.com/gin-gonic/gin               docs/gin.md"
  "echoguard            github.com/labstack/echo/v4            docs/echo.md"
  "contrib/echov5guard  github.com/labstack/echo/v5            docs/echo.md"
  "fiberguard           github.com/gofiber/fiber/v2            docs/fiber.md"
  "contrib/fiberv3guard github.com/gofiber/fiber/v3            docs/fiber.md"
  "grpcguard            google.golang.org/grpc                 docs/grpc.md"
  "contrib/connectguard connectrpc.com/connect                 docs/connect.md"
  "contrib/mcpguard     github.com/modelcontextprotocol/go-sdk -"
  "httpguard            -                                      docs/nethttp.md"
)

# siblings_of MODULE: print the modules of Usher that it requires.
siblings_of() { sed -En "s#^(require)?[[:space:]]+$repo/([^ ]+) v.*#\2#p" "$1/go.mod"; }

# use_scratch_cache DIR: keep trial versions of Usher out of the real module
# cache, while still taking other modules from it.
use_scratch_cache() {
  local checksums
  checksums=$(go env GOMODCACHE)/cache/download/sumdb
  # Go verifies these signed answers of the checksum database again, but need not fetch them.
  mkdir -p "$1/cache/download"
  [ ! -d "$checksums" ] || cp -R "$checksums" "$1/cache/download/"

  GOPROXY="file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)"
  GOFLAGS="$(go env GOFLAGS) -modcacherw -trimpath"
  export GOPROXY GOFLAGS GOMODCACHE=$1 GOWORK=off GOPRIVATE=github.com/usher-authz
}

# fetch_from CLONE: make the go command fetch Usher from a local repository.
fetch_from() {
  export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$1.insteadOf" GIT_CONFIG_VALUE_0=https://$repo
}

# scratch_clone DIR: clone HEAD as the branch main, with no tags.
scratch_clone() {
  git init -q "$1"
  git -C "$1" fetch -q --no-tags --update-shallow "$PWD" HEAD
  git -C "$1" checkout -q -B main FETCH_HEAD
  git -C "$1" config user.name "Usher build"
  git -C "$1" config user.email build@usher.invalid
}
