package policyfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
)

// Save writes set to a .yaml, .yml or .json file, as [Marshal] does. It is atomic:
// a reader sees the old content or the new, and on an error the old stays. An
// existing file keeps its permissions, and a link keeps pointing at it. Its
// owner and its comments are not kept.
func Save(path string, set authz.PolicySet) error {
	format, known := map[string]Format{".yaml": YAML, ".yml": YAML, ".json": JSON}[document.Ext(path)]
	if !known {
		return fmt.Errorf("policyfile: cannot save %s: the name must end in .yaml, .yml or .json", path)
	}
	data, err := Marshal(set, format)
	if err != nil {
		return err
	}
	if err := replaceFile(path, data); err != nil {
		return fmt.Errorf("policyfile: cannot save %s: %w", path, err)
	}
	return nil
}

func replaceFile(path string, data []byte) error {
	mode := fs.FileMode(0o644)
	_, err := os.Lstat(path)
	exists := err == nil
	if exists {
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if !info.Mode().IsRegular() {
			return errors.New("it is not a regular file")
		}
		mode = info.Mode().Perm()
	}
	// The draft is hidden, so that loading its folder meanwhile passes it over.
	draft, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".usher-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = draft.Write(data)
	if exists {
		err = errors.Join(err, draft.Chmod(mode)) // whatever the umask
	}
	if err = errors.Join(err, draft.Sync(), draft.Close()); err == nil {
		err = os.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	// Not every system can sync a folder, and the new content is in place either way.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
	return nil
}
