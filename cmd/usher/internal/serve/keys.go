package serve

import (
	"fmt"
	"os"
	"strings"

	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/server"
)

// KeyVariable is the environment variable that may hold the API key.
const KeyVariable = "USHER_API_KEY"

// wantsKey is true also for a source that is there but empty. That is a secret
// that failed to arrive, not a wish for no key.
func (a Access) wantsKey() bool {
	_, inEnvironment := os.LookupEnv(KeyVariable)
	return inEnvironment || a.KeyFile != ""
}

func (a Access) readKeys() (authenticator, error) {
	source := KeyVariable
	key, inEnvironment := os.LookupEnv(KeyVariable)
	keys := []string{strings.TrimSpace(key)}
	switch {
	case inEnvironment && a.KeyFile != "":
		return nil, fmt.Errorf("both --api-key-file and %s are set; use one", KeyVariable)
	case a.KeyFile != "":
		text, err := readKeyFile(a.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("--api-key-file: %w", err)
		}
		source, keys = a.KeyFile, keysIn(text)
	}
	authenticate, err := server.APIKeys(keys...)
	if err != nil {
		return nil, fmt.Errorf("%s: %s", source, strings.TrimPrefix(err.Error(), "server: "))
	}
	return authenticate, nil
}

func readKeyFile(path string) (string, error) {
	const largest = 1 << 20
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // only read from
	return input.ReadText(path, file, largest)
}

// keysIn returns the lines that are neither blank nor comments.
func keysIn(text string) (keys []string) {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line != "" && !strings.HasPrefix(line, "#") {
			keys = append(keys, line)
		}
	}
	return keys
}
