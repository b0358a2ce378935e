// Command bench measures Usher beside a hand-written check, Casbin, cedar-go, OPA
// and OpenFGA, and prints the tables of docs/performance.md.
//
// Every contender must give the hand-written check's answers before it is timed.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"runtime/pprof"
	"strings"
)

var sections = []struct {
	name string
	run  func()
}{
	{"deployed", deployedTable},
	{"parts", partsTable},
	{"check", checkTable},
	{"variants", variantsTable},
	{"projects", projectsTable},
	{"delegation", delegationTable},
	{"lists", listsTable},
	{"scale", scaleTable},
	{"early", earlyRefusalTable},
	{"paths", pathsTable},
	{"cores", coresTable},
	{"permitted", permittedTable},
	{"compile", compileTable},
	{"memory", memoryTable},
	{"guards", guardsTable},
	{"peers", peersTable},
	{"project-peers", projectPeersTable},
	{"casbin", casbinTable},
	{"server", serverTable},
}

func main() {
	only := flag.String("only", "", "run the sections whose names match this pattern")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this file")
	flag.Parse()
	log.SetFlags(0)
	wanted := must(regexp.Compile(*only))
	if *profile != "" {
		check(pprof.StartCPUProfile(must(os.Create(*profile))))
		defer pprof.StopCPUProfile()
	}
	fmt.Printf("%s, %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, section := range sections {
		if wanted.MatchString(section.name) {
			fmt.Printf("\n### %s\n\n", section.name)
			section.run()
		}
	}
}

func header(columns ...string) {
	row(columns...)
	fmt.Println("|" + strings.Repeat("---|", len(columns)))
}

func row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
