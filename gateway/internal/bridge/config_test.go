package bridge

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mavmesh/mavmesh/gateway/internal/broker"
)

func TestAWrongBrokerSettingIsRefusedWithoutThePassword(t *testing.T) {
	file := func(content string) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	secure := []string{"mqtts://127.0.0.1"}
	for i, test := range []struct {
		config Config
		cause  string
	}{
		{Config{Prefix: "a/+"}, "--mqtt-prefix"},
		{Config{Prefix: "#"}, "--mqtt-prefix"},
		{Config{Prefix: "$SYS"}, "--mqtt-prefix"},
		{Config{Prefix: "a b"}, "--mqtt-prefix"},
		{Config{Prefix: "/a"}, "--mqtt-prefix"},
		{Config{Prefix: "a\n"}, "--mqtt-prefix"},
		{Config{Prefix: strings.Repeat("a", 129)}, "--mqtt-prefix"},
		{Config{URLs: secure, Password: "hunter2"}, "--mqtt-username"},
		{Config{URLs: secure, PasswordFile: "hunter2"}, "cannot read --mqtt-password-file"},
		{Config{URLs: secure, PasswordFile: file("user\nhunter2\n")}, "one line"},
		{Config{URLs: secure, PasswordFile: file(strings.Repeat("hunter2", 10_000))}, "over 65535"},
		{Config{URLs: secure, CAFile: file("hunter2")}, "no certificate"},
		{Config{URLs: secure, CertFile: file("hunter2")}, "matching pair"},
		{Config{URLs: secure, KeyFile: file("hunter2")}, "--mqtt-cert too"},
		{Config{Username: "u"}, "no password"},
		{Config{Embedded: ":1883", Commands: true}, "anyone"},
	} {
		if err := test.config.Validate(); err == nil || !strings.Contains(err.Error(), test.cause) || strings.Contains(fmt.Sprintf("%v %+v", err, test.config.Password), "hunter2") {
			t.Errorf("case %d: %v, want %s", i, err, test.cause)
		}
	}
}

func TestFleetsUnderDifferentPrefixesHaveDifferentClientIDs(t *testing.T) {
	if usual, other := clientID(topicsOf("", "f"), "f", 1), clientID(topicsOf("a/b/", "f"), "f", 1); usual != "mavmesh-f-1" || other == usual {
		t.Error(usual, other)
	}
}

func TestAProbeTellsAWrongPasswordFromNoBroker(t *testing.T) {
	b, err := broker.Start(broker.Config{Address: "127.0.0.1:0", Dir: t.TempDir(), Username: "u", Password: "right", Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	expect := func(password Secret, remedy string) {
		t.Helper()
		probes, err := Config{URLs: []string{b.URL().String()}, Username: "u", Password: password}.Probe(t.Context())
		if err != nil || len(probes) != 1 || !strings.Contains(fmt.Sprint(probes[0].Err), remedy) {
			t.Errorf("%v, %v; want %s", probes, err, remedy)
		}
	}
	expect("right", "<nil>")
	expect("wrong", "--mqtt-password-file")
	b.Close()
	expect("right", "start a broker")
}
