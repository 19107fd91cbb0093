package bridge

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

const (
	// maxCredential is MQTT's limit for a user name or a password.
	maxCredential = 65535
	maxPEM        = 4 << 20
)

// A Secret is text that neither a log nor JSON shows.
type Secret string

func (Secret) String() string { return "xxxxx" }

// MarshalText implements [encoding.TextMarshaler].
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

func (c Config) password() (string, error) {
	if c.PasswordFile == "" {
		return string(c.Password), nil
	}
	content, err := readFlagFile("--mqtt-password-file", c.PasswordFile, maxCredential)
	password := strings.TrimRight(string(content), "\r\n")
	if err == nil && (password == "" || strings.Contains(password, "\n")) {
		return "", errors.New("--mqtt-password-file does not hold one line; put only the password in it")
	}
	return password, err
}

// tls returns nil if no file is given.
func (c Config) tls() (*tls.Config, error) {
	if c.CAFile+c.CertFile+c.KeyFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		authorities, err := readFlagFile("--mqtt-ca", c.CAFile, maxPEM)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--mqtt-ca %q holds no certificate; give the authority's, as PEM", c.CAFile)
		}
	}
	if c.CertFile == "" {
		if c.KeyFile != "" {
			return nil, errors.New("--mqtt-key is of no use alone; give --mqtt-cert too")
		}
		return config, nil
	}
	chain, chainError := readFlagFile("--mqtt-cert", c.CertFile, maxPEM)
	key, keyError := readFlagFile("--mqtt-key", cmp.Or(c.KeyFile, c.CertFile), maxPEM)
	if err := cmp.Or(chainError, keyError); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("cannot use the client certificate: %w; give --mqtt-cert and --mqtt-key a matching pair, as PEM with no passphrase", err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

// readFlagFile leaves the path out of its errors, as a password may have been given in its place.
func readFlagFile(flag, path string, limit int64) (content []byte, err error) {
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		content, err = io.ReadAll(io.LimitReader(file, limit+1))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w; give the path of a file that this user can read", flag, cmp.Or(errors.Unwrap(err), err))
	}
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("%s is over %d bytes; check that it is the right file", flag, limit)
	}
	return content, nil
}
