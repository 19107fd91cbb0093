// Package yamlfile reads a YAML file as people save it, into a struct, and
// refuses what it cannot place with the file's name, the line and a remedy.
//
// A field's key is its yaml tag, which may end in ",required". Fields may be
// strings, booleans, numbers, durations, and structs, pointers, slices and maps
// of those. A key that is absent leaves its field alone, and a single value
// stands for a list of one.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

// MaxMiB is the size of the largest file.
const MaxMiB = 1

// ErrEmpty is the error for a file with nothing in it but comments.
var ErrEmpty = errors.New("line 1: the file is empty; write its settings as 'key: value'")

// A File remembers where its values stand, for errors that show only later.
type File struct {
	path  string
	lines map[string]int // by key
}

// Read fills the struct that into points to.
func Read(path string, into any) (*File, error) {
	text, err := ReadText(path, MaxMiB)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, lines: map[string]int{}}
	if err := f.parse(text, into); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *File) parse(text string, into any) error {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return ErrEmpty
	} else if err != nil {
		return syntaxError(err, text)
	}
	if err := decoder.Decode(&second); err == nil && !isNull(second.Content[0]) {
		return fmt.Errorf("line %d: a second document begins; give each a file of its own", second.Line)
	} else if err != nil && !errors.Is(err, io.EOF) {
		return syntaxError(err, text)
	}
	d := decoding{lines: f.lines, budget: maxValues}
	return d.decode(document.Content[0], "", reflect.ValueOf(into).Elem())
}

func syntaxError(err error, text string) error {
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	// The library gives no line here, and repeats what may be a password.
	if _, name, found := strings.Cut(cause, "unknown anchor '"); found {
		before, _, _ := strings.Cut(text, "*"+strings.TrimSuffix(name, "' referenced"))
		return fmt.Errorf("line %d: a value begins with *, and names no &anchor; put it in quotes", 1+strings.Count(before, "\n"))
	}
	// Text that was copied from a web page looks right, and the library blames another line.
	for i, line := range strings.Split(text, "\n") {
		if strings.HasPrefix(line, "```") {
			return fmt.Errorf("line %d: it is a Markdown fence; remove the lines that begin with ```", i+1)
		}
		if code, _, _ := strings.Cut(line, "#"); strings.Contains(code, "\u00A0") {
			return fmt.Errorf("line %d: it holds a no-break space; type its spaces again", i+1)
		}
	}
	if !strings.HasPrefix(cause, "line ") {
		cause = "line 1 or later: " + cause
	}
	return fmt.Errorf("%s; check the brackets and colons, quote a value that holds them, and indent with spaces, not tabs", cause)
}

// Has reports whether the file gives a key, such as "radio.range" or "flows[2].to".
// Lists count from 1.
func (f *File) Has(key string) bool { return f.lines[key] != 0 }

// Locate adds to err the file's name and the line of a key or, if that is
// absent, of what would hold it.
func (f *File) Locate(key string, err error) error {
	for key != "" && !f.Has(key) {
		key = key[:max(strings.LastIndexAny(key, ".["), 0)]
	}
	return fmt.Errorf("%s: line %d: %w", f.path, f.lines[key], err)
}
