# `make` checks everything that needs no database or browser; .ci/run does the rest.

.PHONY: check test race vet lint tidy api api-update api-freeze bench dist install-check usher help

# What test and race run, as in: make test PACKAGES=./core/...
PACKAGES = work

check: test race vet lint tidy api ## Everything below that checks the code

test: ## Run the tests of every module, and say which were skipped
	scripts/test $(PACKAGES)

race: ## Run them under the race detector
	scripts/test -race $(PACKAGES)

vet: ## Check formatting and types
	scripts/check-go vet

lint: ## Run the pinned golangci-lint
	scripts/check-go lint

tidy: ## Check that each module is tidy, and builds on its own
	scripts/check-go tidy

api: ## Fail on an incompatible or unrecorded change to the exported API
	scripts/api check

api-update: ## Record what was added to the API since the last release
	scripts/api update

api-freeze: ## Before a release: keep those additions for good
	scripts/api freeze

bench: ## Print the tables of docs/performance.md
	cd bench && GOWORK=off go run .

usher: ## Build bin/usher
	go build -o bin/usher ./cmd/usher

dist: ## Build a module proxy and the CLI for each platform, in dist/
	scripts/dist

install-check: ## Install Usher into an app outside the checkout
	scripts/check-install

help: ## List these targets
	@awk -F':.*## ' '/^[a-z-]+:.*## / { printf "%-14s %s\n", $$1, $$2 }' Makefile
