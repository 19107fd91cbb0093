package main

import (
	"errors"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mavmesh/mavmesh/gateway"
	"github.com/mavmesh/mavmesh/internal/record"
)

// passwordVariable has no flag, as every user can read a command line.
const passwordVariable = "MAVMESH_MQTT_PASSWORD"

// addBrokerFlags returns what completes config once the flags are parsed. A
// throwaway swarm takes any free port for its broker, and keeps no outbox.
func addBrokerFlags(cmd *cobra.Command, config *gateway.MQTTConfig, throwaway bool) (load func() error) {
	flags := cmd.Flags()
	urls := flags.StringArray("mqtt", nil, "publish to the broker at `URL`, such as tcp://127.0.0.1:1883, and start none; repeat it for each server of a cluster")
	flags.StringVar(&config.Prefix, "mqtt-prefix", gateway.DefaultPrefix, "begin every topic with `PREFIX`")
	flags.StringVar(&config.Username, "mqtt-username", "", "log in to the broker as `NAME`; the embedded broker then demands the same of every client")
	flags.StringVar(&config.PasswordFile, "mqtt-password-file", "", "read the broker's password from `FILE`, and not from "+passwordVariable)
	flags.StringVar(&config.CAFile, "mqtt-ca", "", "trust the authorities in this PEM `FILE` for the broker, and not the system's")
	flags.StringVar(&config.CertFile, "mqtt-cert", "", "show the broker the client certificate in this PEM `FILE`")
	flags.StringVar(&config.KeyFile, "mqtt-key", "", "the client certificate's key, as a PEM `FILE`, if it is not in --mqtt-cert")
	flags.BoolVar(&config.Commands, "mqtt-commands", false, "carry commands from the broker to the vehicles; whoever can publish there can then fly them")
	wills := flags.Bool("mqtt-wills", true, "keep a connection to the broker for each online node, whose will marks it offline if the gateway dies")
	const brokerHelp = "where the embedded broker listens, as `HOST:PORT`"
	if throwaway {
		flags.StringVar(&config.Embedded, "broker", "", brokerHelp+" (default "+gateway.DefaultBroker+", or a free port if that is busy)")
	} else {
		flags.StringVar(&config.Embedded, "broker", gateway.DefaultBroker, brokerHelp)
		config.OutboxLimit = record.DefaultOutboxLimit
		flags.Var(&config.OutboxLimit, "outbox-limit", "disk for the records that wait for the broker, in MiB, up to 16384; when it is full the vehicles keep theirs")
	}
	return func() error {
		config.URLs, config.NoWills = splitURLs(*urls), !*wills
		if password, ok := os.LookupEnv(passwordVariable); ok {
			config.Password = gateway.Secret(password)
			os.Unsetenv(passwordVariable) // no child is to inherit it
		}
		switch given := flags.Changed; {
		case given("mqtt") && given("broker"):
			return errors.New("--mqtt names a running broker and --broker starts one; give only one of them")
		case slices.Contains(config.URLs, "") || given("broker") && config.Embedded == "":
			return errors.New("the broker's address is empty; give one, or leave the flag out")
		case config.Prefix == "":
			return errors.New("--mqtt-prefix is empty; give one, or leave the flag out")
		}
		return nil
	}
}

var beforeScheme = regexp.MustCompile(`,\s*(\w+://)`)

// splitURLs also takes lists with commas, but for a comma that may be in a password.
func splitURLs(values []string) (urls []string) {
	for _, value := range values {
		if !strings.Contains(value, "@") {
			value = strings.ReplaceAll(value, ",", "\n")
		}
		for url := range strings.SplitSeq(beforeScheme.ReplaceAllString(value, "\n$1"), "\n") {
			urls = append(urls, strings.TrimSpace(url))
		}
	}
	return urls
}
