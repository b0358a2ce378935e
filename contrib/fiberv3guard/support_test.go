package fiberv3guard_test

import "github.com/usher-authz/usher/core/guard/guardtest/testdata/adaptertest"

var (
	newConfig    = adaptertest.NewConfig
	wantProblems = adaptertest.WantProblems
)
