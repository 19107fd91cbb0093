package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/mavmesh/mavmesh/gateway"
)

// certify writes a key and a certificate for loopback to one file. With no issuer it is an authority's.
func certify(t *testing.T, name string, issuer *tls.Certificate) (path string, pair *tls.Certificate) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, BasicConstraintsValid: true, IsCA: issuer == nil,
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	certificate, certificateError := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	secret, keyError := x509.MarshalPKCS8PrivateKey(key)
	content := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})...)
	path = filepath.Join(t.TempDir(), name+".pem")
	parsed, err := tls.X509KeyPair(content, content)
	if err := errors.Join(certificateError, keyError, err, os.WriteFile(path, content, 0o600)); err != nil {
		t.Fatal(err)
	}
	return path, &parsed
}

func TestAGatewayLogsInOverTLSAndShowsNoPassword(t *testing.T) {
	t.Parallel()
	const password = "correct horse"
	caFile, ca := certify(t, "authority", nil)
	serverFile, _ := certify(t, "broker", ca)
	clientFile, client := certify(t, "client", ca)
	users, passwordFile := filepath.Join(t.TempDir(), "users"), filepath.Join(t.TempDir(), "password")
	self, err := user.Current()
	if err := errors.Join(err, os.WriteFile(passwordFile, []byte(password+"\r\n"), 0o600)); err != nil {
		t.Fatal(err)
	}
	startProgram(t, installed(t, "mosquitto_passwd"), "-c", "-b", users, "ops", password).wait()
	plain := startMosquitto(t, "user "+self.Username, "allow_anonymous false", "password_file "+users,
		"cafile "+caFile, "certfile "+serverFile, "keyfile "+serverFile, "require_certificate true").url
	url := strings.Replace(plain, "tcp", "mqtts", 1)

	for remedy, spoil := range map[string]func(*gateway.MQTTConfig){
		"--mqtt-ca the":      func(c *gateway.MQTTConfig) { c.CAFile = "" },
		"--mqtt-cert":        func(c *gateway.MQTTConfig) { c.CertFile = "" },
		"--mqtt-username":    func(c *gateway.MQTTConfig) { c.Password = "wrong" },
		"a host name":        func(c *gateway.MQTTConfig) { c.URLs[0] = strings.Replace(url, "127.0.0.1", "localhost", 1) },
		"use mqtts://":       func(c *gateway.MQTTConfig) { c.URLs[0], c.CAFile, c.CertFile = plain, "", "" },
		"are for TLS, and t": func(c *gateway.MQTTConfig) { c.URLs[0] = plain },
	} {
		config := gateway.MQTTConfig{URLs: []string{url}, Username: "ops", Password: password, CAFile: caFile, CertFile: clientFile}
		spoil(&config)
		if probes, err := config.Probe(t.Context()); !strings.Contains(fmt.Sprint(probes, err), remedy) {
			t.Errorf("%v, %v; want %s", probes, err, remedy)
		}
	}

	roots := x509.NewCertPool()
	roots.AddCert(ca.Leaf)
	watcher := subscribeWith(t, mqtt.NewClientOptions().AddBroker(url).SetUsername("ops").SetPassword(password).
		SetTLSConfig(&tls.Config{RootCAs: roots, Certificates: []tls.Certificate{*client}}), "#", 0)
	fleet, flags := newTestFleet(t), []string{"--mqtt", url, "--mqtt-username", "ops", "--mqtt-ca", caFile, "--mqtt-cert", clientFile, "--mqtt-prefix", "mavmesh/site.1"}
	byFile := fleet.run("gateway", 1, append(flags, "--mqtt-password-file", passwordFile)...)
	byVariable := testNode{process: startWith(t, []string{passwordVariable + "=" + password}, append(fleet.add("gateway", 2), flags...)...), state: fleet.stateOf(2)}
	fleet.run("node", 3, "--peer", byVariable.status().Listen)
	for id := 1; id <= 3; id++ {
		watcher.awaitLatest(fmt.Sprintf("site.1/test/%d/online", id), "true")
	}
	for _, g := range []testNode{byFile, byVariable} {
		environment, _ := os.ReadFile(fmt.Sprintf("/proc/%d/environ", g.status().PluginPID)) // only Linux has it
		shown := succeed(t, "status", "--state", g.state, "--json") + string(environment)
		g.signal(syscall.SIGTERM)
		if g.wait(); strings.Contains(shown+g.stderr.String(), password) {
			t.Errorf("the password is in\n%s%s", shown, g.stderr.String())
		}
	}
	for id := 1; id <= 3; id++ {
		watcher.awaitLatest(fmt.Sprintf("site.1/test/%d/online", id), "false")
	}
}

func TestANodeThatTheBrokerGivesNoConnectionIsOnlineAllTheSame(t *testing.T) {
	t.Parallel()
	url, fleet := startMosquitto(t, "max_connections 2").url, newTestFleet(t)
	watcher, g := subscribe(t, url), fleet.run("gateway", 1, "--mqtt", url)
	fleet.run("node", 2, "--peer", g.status().Listen)
	watcher.awaitLatest("test/2/online", "true")
	await(t, "warning", func() bool {
		return g.status().Broker.NoWill == 1 && strings.Contains(g.stderr.String(), "has no will")
	})
	g.signal(syscall.SIGTERM)
	watcher.awaitLatest("test/2/online", "false")
}
