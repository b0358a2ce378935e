package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/usher-authz/usher/cmd/usher/internal/input"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
)

// openInput opens a file, or standard input for "-", and returns the name that
// messages call it by.
func openInput(cmd *cobra.Command, path string) (io.ReadCloser, string, error) {
	if path == "-" {
		return io.NopCloser(cmd.InOrStdin()), "stdin", nil
	}
	file, err := os.Open(path)
	return file, path, err
}

// readText reads the whole of what openInput opens.
func readText(cmd *cobra.Command, path string, limit int) (name, text string, err error) {
	source, name, err := openInput(cmd, path)
	if err != nil {
		return "", "", err
	}
	defer func() { _ = source.Close() }()
	text, err = input.ReadText(name, source, limit)
	return name, text, err
}

// answerRequests reads JSON Lines from the file that args names, or else from
// standard input, and prints one line of JSON for each request. A bad line, or
// an error from answer, gets {"allowed":false,"error":…} in its place, and makes
// the command fail at the end.
func answerRequests(cmd *cobra.Command, args []string, answer func(authz.Request) (any, error)) error {
	path := "-"
	if len(args) > 0 {
		path = args[0]
	}
	source, name, err := openInput(cmd, path)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()

	out := bufio.NewWriterSize(cmd.OutOrStdout(), 64<<10)
	var result error
	for line, err := range input.Requests(flushingReader{source, out}) {
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		doubt := doubtAbout(line.Request)
		if line.Err == nil && doubt != "" {
			warn(cmd, "%s:%d: %s", name, line.Number, doubt)
		}
		data, err := answerLine(line, answer)
		if err != nil {
			result = errReported
			fmt.Fprintln(cmd.ErrOrStderr(), terminal.Line(fmt.Sprintf("%s:%d: %v", name, line.Number, err)))
			if data, err = json.Marshal(refusal{Error: fmt.Sprintf("line %d: %v", line.Number, err)}); err != nil {
				return err
			}
		}
		if _, err := out.Write(append(terminal.JSON(data), '\n')); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return result
}

// refusal stands in for the answer to a bad line.
type refusal struct {
	Allowed bool   `json:"allowed"`
	Error   string `json:"error"`
}

func answerLine(line input.Line, answer func(authz.Request) (any, error)) ([]byte, error) {
	if line.Err != nil {
		return nil, line.Err
	}
	result, err := answer(line.Request)
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}

// flushingReader flushes the answers before it waits for more requests, so a
// program at the other end of two pipes gets each answer at once, and a file is
// still answered in large writes.
type flushingReader struct {
	source  io.Reader
	answers *bufio.Writer
}

func (r flushingReader) Read(p []byte) (int, error) {
	if err := r.answers.Flush(); err != nil {
		return 0, err
	}
	return r.source.Read(p)
}
