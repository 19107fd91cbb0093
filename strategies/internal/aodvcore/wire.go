package aodvcore

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/mavmesh/mavmesh/strategies"
)

// A message starts with a byte of version and kind, and ends with its sender's
// epoch. Numbers are big-endian. docs/formats.md has the layouts.
const (
	version = 1

	kindRequest = version<<4 | 1
	kindReply   = version<<4 | 2
	kindError   = version<<4 | 3
	kindBeacon  = version<<4 | 4
	kindVariant = version<<4 | 5

	requestBytes = 14
	replyBytes   = 17
	errorBytes   = 2
	targetBytes  = 6
	epochBytes   = 4

	maxHops        = math.MaxUint8
	maxWanted      = 16
	maxUnreachable = (strategies.MaxMessageBytes - errorBytes - epochBytes) / targetBytes
)

type flags uint8

const (
	flagGateway         flags = 1 << iota // the node that the message gives a route to is a gateway
	flagGratuitous                        // G in a request; in a reply, that it is the gratuitous one
	flagDestinationOnly                   // D
	flagNoWayBack                         // the request's sender has no route to its originator
	flagNoDelete                          // N
)

func (f flags) has(flag flags) bool { return f&flag != 0 }

func (f flags) when(on bool) flags {
	if on {
		return f
	}
	return 0
}

// A target is a destination with a sequence number.
type target struct {
	node strategies.NodeID
	seq  seqno
}

// A requestID names one flood.
type requestID struct {
	origin strategies.NodeID
	serial uint16
}

// A request is a RREQ (section 5.1).
type request struct {
	flags       flags
	ttl, hops   uint8
	id          requestID
	originSeq   seqno
	destination strategies.NodeID
	// wanted holds the oldest acceptable sequence number of the destination, or
	// of each known gateway. Being absent from it stands for the U flag.
	wanted []target
	extras
}

// A reply is a RREP (section 5.2). A gratuitous one travels to id.origin too,
// but answers no request.
type reply struct {
	flags       flags
	hops        uint8
	id          requestID
	destination target
	lifetime    time.Duration
	extras
}

// A routeError is a RERR (section 5.3).
type routeError struct {
	flags       flags
	unreachable []target
}

var be = binary.BigEndian

func (m request) encode() []byte {
	b := make([]byte, 0, requestBytes+m.extraBytes()+len(m.wanted)*targetBytes+epochBytes)
	b = m.id.append(append(b, kindRequest, byte(m.flags|m.present()), m.ttl, m.hops))
	b = be.AppendUint32(b, uint32(m.originSeq))
	b = be.AppendUint16(b, uint16(m.destination))
	return appendTargets(m.appendExtras(b), m.wanted...)
}

func parseRequest(b []byte) (request, bool) {
	if len(b) < requestBytes || b[0] != kindRequest {
		return request{}, false
	}
	x, rest, whole := parseExtras(flags(b[1]), b[requestBytes:])
	wanted, ok := parseTargets(rest, maxWanted)
	m := request{
		flags: flags(b[1]) &^ extraFlags, ttl: b[2], hops: b[3], id: parseRequestID(b[4:]),
		originSeq: seqno(be.Uint32(b[8:])), destination: parseNode(b[12:]), wanted: wanted, extras: x,
	}
	return m, whole && ok && m.ttl > 0 && m.hops <= maxHops-m.ttl && m.id.origin != 0 && m.originSeq != 0
}

func (m reply) encode() []byte {
	b := make([]byte, 0, replyBytes+m.extraBytes()+epochBytes)
	b = m.id.append(append(b, kindReply, byte(m.flags|m.present()), m.hops))
	b = appendTargets(b, m.destination)
	return m.appendExtras(be.AppendUint32(b, uint32(m.lifetime.Milliseconds())))
}

func parseReply(b []byte) (reply, bool) {
	if len(b) < replyBytes || b[0] != kindReply {
		return reply{}, false
	}
	x, rest, whole := parseExtras(flags(b[1]), b[replyBytes:])
	m := reply{
		flags: flags(b[1]) &^ extraFlags, hops: b[2], id: parseRequestID(b[3:]), destination: parseTarget(b[7:]),
		lifetime: time.Duration(be.Uint32(b[13:])) * time.Millisecond, extras: x,
	}
	return m, whole && len(rest) == 0 && m.hops < maxHops && m.id.origin != 0 && m.destination.node != 0 && m.destination.seq != 0
}

func (m routeError) encode() []byte {
	return appendTargets([]byte{kindError, byte(m.flags)}, m.unreachable...)
}

func parseError(b []byte) (routeError, bool) {
	if len(b) <= errorBytes || b[0] != kindError {
		return routeError{}, false
	}
	unreachable, ok := parseTargets(b[errorBytes:], maxUnreachable)
	return routeError{flags: flags(b[1]), unreachable: unreachable}, ok
}

func (id requestID) append(b []byte) []byte {
	return be.AppendUint16(be.AppendUint16(b, uint16(id.origin)), id.serial)
}

func parseRequestID(b []byte) requestID { return requestID{parseNode(b), be.Uint16(b[2:])} }

func parseNode(b []byte) strategies.NodeID { return strategies.NodeID(be.Uint16(b)) }

func parseTarget(b []byte) target { return target{parseNode(b), seqno(be.Uint32(b[2:]))} }

func appendTargets(b []byte, targets ...target) []byte {
	for _, t := range targets {
		b = be.AppendUint32(be.AppendUint16(b, uint16(t.node)), uint32(t.seq))
	}
	return b
}

func parseTargets(b []byte, limit int) ([]target, bool) {
	if len(b)%targetBytes != 0 || len(b)/targetBytes > limit {
		return nil, false
	}
	var targets []target
	for ; len(b) > 0; b = b[targetBytes:] {
		targets = append(targets, parseTarget(b))
	}
	return targets, true
}
