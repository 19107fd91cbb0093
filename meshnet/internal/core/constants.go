package core

import "time"

// Beacons and neighbours.
const (
	beaconInterval = 500 * time.Millisecond
	// beaconSpacing is the least time between beacons, however urgent the news.
	beaconSpacing = 50 * time.Millisecond
	// broadcastJitter keeps nodes that relay one flood from sending together.
	broadcastJitter = 10 * time.Millisecond
	// silentIntervals of its beacons pass before a neighbour counts as gone.
	silentIntervals = 4
	// On busy air, where beacons collide, silentPatience times the patience passes too.
	silentPatience = 10
	// crowdMemory keeps a neighbour in the crowd through a jam, which silences most.
	crowdMemory = 20 * time.Second
	// qualityWindow is how many beacons a link's quality is taken over.
	qualityWindow = 16
	// forgetAfter keeps a link through a gap, as a handshake costs 5 kB of air.
	forgetAfter = 2 * time.Minute
	// staleAfter is the delay beyond which a body says nothing about the present.
	staleAfter = time.Second
	// sightingLifetime is how long a position is good for predictions.
	sightingLifetime = 10 * time.Second
	maxNeighbours    = 512
)

// Links.
const (
	// handshakePatience is how long packets wait for a link before they go another way.
	handshakePatience = 250 * time.Millisecond
	// crossedDialTime is how far apart two handshakes can end that began together.
	crossedDialTime = 2 * time.Second
	minRedialDelay  = 250 * time.Millisecond
	maxRedialDelay  = 8 * time.Second
)

// Hop confirmation.
const (
	// confirmDelay lets one confirmation serve several datagrams, or ride with data.
	confirmDelay = 10 * time.Millisecond
	confirmEvery = 8
	// confirmWindow is how many datagrams may await confirmation. It is the size
	// of QUIC's send queue, which knows neither class nor age.
	confirmWindow = 32
	// maxAckDelay is how long QUIC holds an acknowledgement.
	maxAckDelay = 25 * time.Millisecond

	firstTimeout  = 200 * time.Millisecond
	minTimeout    = 2 * maxAckDelay
	minProbeBytes = 5
	// maxBackoff bounds the doubling of the timeout, not the measured timeout.
	maxBackoff = 250 * time.Millisecond
	maxTimeout = 2 * time.Second
	// suspectStrikes timeouts in a row take a link out of use.
	suspectStrikes = 3
	// stalledAfter is how long a link may stay suspect, or take no datagram, while its beacons pass.
	// QUIC's own back-off can last many seconds; a new connection is quicker.
	stalledAfter = 2 * time.Second
	// askBelow is how busy the air may be for a core to confirm datagrams. That and
	// its acknowledgement are two more frames.
	askBelow = 0.2
	maxTries = 8
)

// Forwarding.
const (
	hopLimit = 64
	// packetOverhead is the header of a packet that follows another, and fullDatagram
	// the packets that a body has room for, with that overhead.
	packetOverhead = 5
	fullDatagram   = 1100
	// batchDelay is how long a source holds telemetry on idle air, so that it shares a datagram.
	batchDelay = 10 * time.Millisecond
	// pressureDelay is the wait in a queue after which a newer packet of the
	// same kind replaces an older one.
	pressureDelay     = 100 * time.Millisecond
	maxQueued         = 2048
	maxQueuedMessages = 256
	messageLifetime   = time.Second
	// returnAfter outlasts a disagreement between two neighbours about which is
	// the better, as their next beacons settle it.
	returnAfter = time.Second
	maxPooled   = 1024
)

// Strategies.
const (
	newsDelay   = 100 * time.Millisecond
	idleStep    = time.Second
	minWakeStep = time.Millisecond
	// settleTime is how long the fallback fills in for a strategy that is new,
	// and has yet to find its routes.
	settleTime = 5 * time.Second
	// mixedNewsTime is how long beacons take to tell of a swap some hops away.
	mixedNewsTime = 500 * time.Millisecond
	// rescueAfter is how long a packet that must not be lost waits for the
	// strategy's route before it takes the fallback's.
	rescueAfter = 500 * time.Millisecond
	// maxEvents bounds each list of events that waits for a step.
	maxEvents = 1024
)
