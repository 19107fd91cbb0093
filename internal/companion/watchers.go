package companion

import (
	"time"

	"github.com/mavmesh/mavmesh/mavlink/stream"
	"github.com/mavmesh/mavmesh/meshnet"
	"github.com/mavmesh/mavmesh/strategies"
)

const (
	// watchTime spans two lost requests, which a gateway sends each second.
	watchTime = 3500 * time.Millisecond
	// kindsPerCopy keeps a watcher's packets from replacing another's in a queue.
	kindsPerCopy = kindLinks + meshnet.Kind(stream.MaxKind)
)

// watchers are the gateways that get a copy of the vehicle's MAVLink, because
// they have ground stations while another gateway is the vehicle's best.
type watchers [4]struct {
	gateway strategies.NodeID
	until   time.Time
}

func (w *watchers) add(now time.Time, gateway strategies.NodeID) {
	free := -1
	for i := range w {
		if w[i].gateway == gateway {
			free = i
			break
		}
		if free < 0 && !now.Before(w[i].until) {
			free = i
		}
	}
	if free >= 0 {
		w[free].gateway, w[free].until = gateway, now.Add(watchTime)
	}
}

func (w *watchers) has(now time.Time, gateway strategies.NodeID) bool {
	for i := range w {
		if w[i].gateway == gateway && now.Before(w[i].until) {
			return true
		}
	}
	return false
}

// copies calls send with p as it goes to each watcher: along the trail of its requests.
func (w *watchers) copies(now time.Time, p meshnet.Packet, send func(meshnet.Packet)) {
	for i := range w {
		if own := p; now.Before(w[i].until) {
			if own.Destination, own.Control = w[i].gateway, true; own.Kind != 0 {
				own.Kind += kindsPerCopy * meshnet.Kind(i+1)
			}
			send(own)
		}
	}
}
