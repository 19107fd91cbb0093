package gateway

import (
	"context"
	"net"
	"path/filepath"

	"github.com/mavmesh/mavmesh/internal/doctor"
	"github.com/mavmesh/mavmesh/internal/httpd"
	"github.com/mavmesh/mavmesh/mavlink/endpoint"
	"github.com/mavmesh/mavmesh/meshnet/identity"
)

const (
	ofBroker   doctor.Subject = "broker"
	ofStations doctor.Subject = "gcs"
	ofHTTP     doctor.Subject = "http"
)

// Checks returns what the doctor examines of a gateway, beyond its node.
func (c Config) Checks() []doctor.Check {
	return []doctor.Check{c.checkBroker, c.checkStations, c.checkHTTP}
}

func (c Config) checkBroker(ctx context.Context, p doctor.Patient) (findings []doctor.Finding) {
	if r := p.Running; r != nil && r.Broker != nil {
		if !r.Broker.Connected {
			return []doctor.Finding{ofBroker.Problem("the gateway is not connected to %s: %s", r.Broker.URL, r.Broker.LastError)}
		}
		findings = append(findings, ofBroker.OK("the gateway is connected to %s", r.Broker.URL))
	}
	probes, err := c.MQTT.Probe(ctx)
	if err != nil {
		return append(findings, ofBroker.Problem("%v", err))
	}
	for _, probe := range probes {
		if probe.Err != nil {
			findings = append(findings, ofBroker.Problem("%s: %v", probe.URL, probe.Err))
		} else if p.Running == nil || p.Running.Broker == nil || p.Running.Broker.URL != probe.URL {
			findings = append(findings, ofBroker.OK("%s accepts a connection", probe.URL))
		}
	}
	if len(probes) > 0 || p.Busy || p.Role != identity.Gateway {
		return findings
	}
	listener, err := net.Listen("tcp", c.MQTT.Embedded)
	if err != nil {
		return []doctor.Finding{ofBroker.Problem("the embedded broker cannot start: %v; give --broker a free HOST:PORT, or use a running broker with --mqtt", err)}
	}
	listener.Close()
	return []doctor.Finding{ofBroker.OK("the embedded broker can listen on %s", c.MQTT.Embedded)}
}

func (c Config) checkStations(_ context.Context, p doctor.Patient) []doctor.Finding {
	var reported []endpoint.Status
	if p.Running != nil {
		reported = p.Running.GroundStations
	}
	findings := p.CheckEndpoints(ofStations, c.Ground.Stations, reported)
	if c.Ground.Tlog != "" {
		if err := doctor.TryWriting(filepath.Dir(c.Ground.Tlog)); err != nil {
			findings = append(findings, ofStations.Problem("%v; give --tlog a file in a folder that the gateway can write to", err))
		}
	}
	return findings
}

func (c Config) checkHTTP(_ context.Context, p doctor.Patient) []doctor.Finding {
	if err := c.Web.Tiles.Validate(); err != nil {
		return []doctor.Finding{ofHTTP.Problem("%v", err)}
	}
	if p.Busy || c.Web.HTTP == nil || c.Web.HTTP.Address == "" && p.Role != identity.Gateway {
		return nil
	}
	server, err := httpd.Listen(*c.Web.HTTP)
	if err != nil {
		return []doctor.Finding{ofHTTP.Problem("%v", err)}
	}
	defer server.Close()
	return []doctor.Finding{ofHTTP.OK("%s can be served", server.URL())}
}
