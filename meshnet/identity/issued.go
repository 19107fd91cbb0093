package identity

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mavmesh/mavmesh/strategies"
)

// issuedFile lists the ids that a fleet has given out, a line each, since their
// identity files may well leave the folder.
const issuedFile = "issued.txt"

func noteIssued(dir string, node strategies.NodeID) error {
	file, err := os.OpenFile(filepath.Join(dir, issuedFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(file, node)
	return errors.Join(err, file.Close())
}

func wasIssued(dir string, node strategies.NodeID) bool {
	name := strconv.Itoa(int(node))
	issued, _ := readFile(filepath.Join(dir, issuedFile)) // an older fleet has none
	_, err := os.Stat(filepath.Join(dir, name+".pem"))
	return err == nil || slices.Contains(strings.Fields(string(issued)), name)
}
