package bridge

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"regexp"

	"github.com/mavmesh/mavmesh/gateway/internal/publisher"
	"github.com/mavmesh/mavmesh/internal/record"
)

// Where the embedded broker listens and how topics begin, unless they are given.
const (
	DefaultBroker = "127.0.0.1:1883"
	DefaultPrefix = "mavmesh"
)

const maxBrokers = 16

// A prefix has only what every broker takes in a topic. NATS gives * and > a meaning.
var validPrefix = regexp.MustCompile(`^[\pL\pN_:@=.-]+(/[\pL\pN_:@=.-]+)*/?$`)

// Config describes the way to the broker.
type Config struct {
	// URLs name a broker, or the servers of a cluster. Without one, an embedded broker
	// listens on Embedded or, if that is empty, on its usual port or any that is free.
	URLs     []string
	Embedded string
	// Prefix begins every topic. Empty is the default.
	Prefix string

	// Username is also the one that an embedded broker demands. PasswordFile wins over Password.
	Username     string
	Password     Secret
	PasswordFile string
	// These are PEM files. CAFile replaces the system's authorities, and KeyFile defaults to CertFile.
	CAFile, CertFile, KeyFile string

	// NoWills saves a connection for each node, which then stays online if the gateway is killed.
	NoWills bool
	// Commands lets whoever can publish to the broker command the vehicles.
	Commands bool
	// OutboxLimit bounds the records on disk that wait for the broker. Zero is the default.
	OutboxLimit record.Limit
}

// Validate refuses a configuration that cannot work.
func (c Config) Validate() error {
	_, err := c.access()
	return err
}

// access checks all of the configuration, and reads its files.
func (c Config) access() (a publisher.Access, err error) {
	if c.Prefix != "" && (len(c.Prefix) > 128 || !validPrefix.MatchString(c.Prefix)) {
		return a, fmt.Errorf("--mqtt-prefix cannot be %.40q; give up to 128 bytes of letters, digits and _:@=.- in levels, such as acme/drones", c.Prefix)
	}
	if len(c.URLs) > maxBrokers {
		return a, fmt.Errorf("--mqtt names %d servers; give at most %d", len(c.URLs), maxBrokers)
	}
	if a.Password, err = c.password(); err != nil {
		return a, err
	}
	if a.TLS, err = c.tls(); err != nil {
		return a, err
	}
	a.Username = c.Username
	errNoUser := errors.New("an MQTT password needs a user name; give --mqtt-username")
	for _, text := range c.URLs {
		u, err := publisher.ParseURL(text)
		switch {
		case err != nil:
			return a, err
		case a.TLS != nil && !publisher.Encrypted(u):
			return a, fmt.Errorf("--mqtt-ca and --mqtt-cert are for TLS, and %s has none; use mqtts:// or wss://", publisher.Show(u))
		case a.Password != "" && cmp.Or(u.User.Username(), a.Username) == "":
			return a, errNoUser
		}
		a.URLs = append(a.URLs, u)
	}
	switch {
	case len(c.Username) > maxCredential || len(a.Password) > maxCredential:
		return a, fmt.Errorf("the MQTT user name or password is too long; give at most %d bytes", maxCredential)
	case len(a.URLs) > 0:
	case a.TLS != nil:
		return a, errors.New("--mqtt-ca and --mqtt-cert are for an outside broker; name it with --mqtt mqtts://HOST")
	case a.Username == "" && a.Password != "":
		return a, errNoUser
	case a.Username != "" && a.Password == "":
		return a, errors.New("the embedded broker's user has no password; give --mqtt-password-file, or set MAVMESH_MQTT_PASSWORD")
	case c.Commands && a.Password == "" && !isLoopback(c.Embedded):
		return a, errors.New("--mqtt-commands would let anyone who reaches --broker fly the fleet; give --mqtt-username and a password, or keep the broker on loopback")
	}
	return a, nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(cmp.Or(address, DefaultBroker))
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}
