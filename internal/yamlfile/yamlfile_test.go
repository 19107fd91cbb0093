package yamlfile

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

type item struct {
	Count int     `yaml:"count,required"`
	Share float64 `yaml:"share"`
}

type settings struct {
	Name    string            `yaml:"name"`
	Timeout time.Duration     `yaml:"timeout"`
	On      *bool             `yaml:"on"`
	Items   []item            `yaml:"items"`
	Grid    [][][]int         `yaml:"grid"`
	Labels  map[string]string `yaml:"labels"`
}

const sample = `name: Zürich # a comment
timeout: 1.5s
on: true
items:
  - &first {count: 010, share: 0.5}
  - {<<: *first, count: 6e3}
labels: {a: 1.50}
`

func read(t *testing.T, content string) (settings, *File, error) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	var s settings
	file, err := Read(path, &s)
	return s, file, err
}

func inUTF16(order binary.ByteOrder, text string) string {
	data, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(data)
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	want := settings{
		Name: "Zürich", Timeout: 1500 * time.Millisecond, On: new(true),
		Items: []item{{10, 0.5}, {6000, 0.5}}, Labels: map[string]string{"a": "1.50"},
	}
	windows := "\uFEFF" + strings.ReplaceAll(sample, "\n", "\r\n")
	for _, content := range []string{
		sample, windows, strings.ReplaceAll(sample, "\n", "\r"), sample + "---\n",
		inUTF16(binary.LittleEndian, windows), inUTF16(binary.BigEndian, windows), inUTF16(binary.LittleEndian, sample), inUTF16(binary.BigEndian, sample),
	} {
		got, file, err := read(t, content)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%.20q: got %+v, %v", content, got, err)
		}
		if err := file.Locate("items[2].absent", errors.New("no")); !strings.HasSuffix(err.Error(), "f.yaml: line 6: no") {
			t.Errorf("%.20q: got %v", content, err)
		}
	}
}

func TestWhatCannotBePlacedIsRefusedWithItsLine(t *testing.T) {
	hundred := func(alias string) string { return strings.Repeat(", "+alias, 100) }
	for content, want := range map[string]string{
		"# nothing":                             "line 1: the file is empty",
		"name: a\ntimeuot: 1s":                  `line 2: the file has no key "timeuot"; did you mean "timeout"?`,
		"colour: red":                           "use one of name, timeout, on,",
		"items: [{count:3}]":                    "put a space after the colon",
		"name: a\n\nname: b":                    `line 3: "name" was already given on line 1`,
		"timeout: 30":                           `line 1: timeout cannot be "30"; give a time with its unit`,
		"timeout:":                              "line 1: timeout has no value",
		"items:\n- {share: 1}":                  `line 2: items[1] lacks the key "count"`,
		"items:\n- {count: 1.5}":                `line 2: items[1].count cannot be "1.5"`,
		"items: {count: 1, share: NaN}":         `items[1].share cannot be "NaN"`,
		"timeout: 1s\nname: *hunter2":           "line 2: a value begins with *",
		"name: !hunter2":                        "line 1: name begins with !",
		"{name:hunter2}":                        `no key "name:..."`,
		"Time_Out: 1s":                          `did you mean "timeout"?`,
		"time: 1s":                              `did you mean "timeout"?`,
		"on: true\nname:\u00A0a\n\ntimeout: 1s": "line 2: it holds a no-break space",
		"```yaml\nname: a\n```":                 "line 1: it is a Markdown fence",
		"name: [a]":                             "line 1: name cannot be a list",
		"just words":                            "line 1: the file must hold keys",
		"items:\n\t- 1":                         "line 2: ",
		"name: a\n---\nname: b":                 "line 2: a second document",
		"name: a\n# Z\xfcrich":                  "line 2: it is not text in UTF-8",
		"labels: &a {<<: *a}":                   "merges too deeply",
		"grid: [&b [&a [1" + hundred("1") + "]" + hundred("*a") + "]" + hundred("*b") + "]": "too many values",
		strings.Repeat("#", MaxMiB<<20+1): "too large; give a file of up to 1 MiB",
	} {
		if _, _, err := read(t, content); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: got %v, want %s", content, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(inUTF16(binary.LittleEndian, sample)))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := decodeText(data)
		if err == nil {
			err = (&File{lines: map[string]int{}}).parse(text, new(settings))
		}
		if err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("no line in %q", err)
		}
	})
}
