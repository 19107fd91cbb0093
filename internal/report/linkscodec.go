package report

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"regexp"
	"slices"

	"github.com/mavmesh/mavmesh/mavlink/motion"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
	"github.com/mavmesh/mavmesh/strategies"
)

// maxListed neighbours fit in a packet even if all of them turn.
const maxListed = 44

// A links report is a linksHeader, the strategy's name, and for each neighbour a
// neighbourEntry and, if it turns, a turnEntry. The vitals and the load come
// last. All are big-endian.
type (
	linksHeader struct {
		Flags            uint8
		NextHop          strategies.NodeID
		Hops             uint8
		Unlisted         uint16
		Listed, NameSize uint8
	}
	neighbourEntry struct {
		Node              strategies.NodeID
		Flags             uint8
		State             LinkState
		Inbound, Outbound uint8 // percent
		RoundTripMillis   uint16
		DistanceMetres    uint16
		LifetimeTenths    uint16
	}
	turnEntry struct {
		LatE7, LonE7 int32
		RadiusMetres uint16
	}
)

const (
	linksGateway = 1 << iota
	linksFallback
	linksRouted
	linksRouteFallback
	linksVitals
	linksLoad
)

const (
	neighbourGateway = 1 << iota
	neighbourLocated
	neighbourTurning
	neighbourClockwise
	neighbourTurnFromAutopilot
	neighbourTurnDrifting
)

// strategyName is what may reach a terminal or a topic as a strategy's name.
var strategyName = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,32}$`)

func flagIf(set bool, flag uint8) uint8 {
	if set {
		return flag
	}
	return 0
}

func saturated(x float64) uint16 { return uint16(min(math.Round(x), math.MaxUint16)) }

func appendFixed(b []byte, entry any) []byte {
	b, _ = binary.Append(b, binary.BigEndian, entry) // fails only for a type of no fixed size
	return b
}

// AppendLinks appends a links report. If not all neighbours fit, it lists the
// next hop and the best of the others.
func AppendLinks(b []byte, links Links) []byte {
	header := linksHeader{Flags: flagIf(links.Gateway, linksGateway) | flagIf(links.Fallback, linksFallback), NameSize: uint8(len(links.Strategy))}
	header.Flags |= flagIf(links.Vitals != nil, linksVitals) | flagIf(links.Load != nil, linksLoad)
	if r := links.Route; r != nil {
		header.Flags |= linksRouted | flagIf(r.Fallback, linksRouteFallback)
		header.NextHop, header.Hops = r.NextHop, uint8(min(max(r.Hops, 0), math.MaxUint8))
	}
	listed := links.Neighbours
	if len(listed) > maxListed {
		worth := func(n Neighbour) float64 { return n.Quality + float64(flagIf(n.Node == header.NextHop, 2)) }
		listed = slices.SortedStableFunc(slices.Values(listed), func(a, b Neighbour) int { return cmp.Compare(worth(b), worth(a)) })[:maxListed]
	}
	header.Listed, header.Unlisted = uint8(len(listed)), uint16(links.Unlisted+len(links.Neighbours)-len(listed))

	b = append(appendFixed(append(b, typeLinks), header), links.Strategy...)
	for _, n := range listed {
		b = appendNeighbour(b, n)
	}
	if links.Vitals != nil {
		b = appendVitals(b, *links.Vitals)
	}
	if links.Load != nil {
		b = appendLoad(b, *links.Load)
	}
	return b
}

func appendNeighbour(b []byte, n Neighbour) []byte {
	entry := neighbourEntry{
		Node: n.Node, Flags: flagIf(n.Gateway, neighbourGateway), State: n.State,
		Inbound: uint8(saturated(n.Inbound * 100)), Outbound: uint8(saturated(n.Outbound * 100)),
		RoundTripMillis: saturated(n.RoundTripMillis),
	}
	if n.DistanceMetres != nil {
		entry.Flags |= neighbourLocated
		entry.DistanceMetres, entry.LifetimeTenths = saturated(*n.DistanceMetres), saturated(*n.LifetimeSeconds*10)
	}
	t := n.Turn
	if t == nil {
		return appendFixed(b, entry)
	}
	entry.Flags |= neighbourTurning | flagIf(t.Direction == motion.Clockwise.String(), neighbourClockwise) |
		flagIf(t.Source == motion.Autopilot.String(), neighbourTurnFromAutopilot) | flagIf(t.Drifting, neighbourTurnDrifting)
	return appendFixed(appendFixed(b, entry), turnEntry{
		LatE7: int32(math.Round(t.Lat * 1e7)), LonE7: int32(math.Round(t.Lon * 1e7)), RadiusMetres: saturated(t.Radius),
	})
}

// parseLinks leaves Node unset: that is the packet's source.
func parseLinks(body []byte) (*Links, error) {
	r := bytes.NewBuffer(body)
	var header linksHeader
	if err := binary.Read(r, binary.BigEndian, &header); err != nil {
		return nil, err
	}
	links := &Links{
		Gateway: header.Flags&linksGateway != 0, Fallback: header.Flags&linksFallback != 0,
		Strategy: string(r.Next(int(header.NameSize))), Neighbours: []Neighbour{}, Unlisted: int(header.Unlisted),
	}
	if !strategyName.MatchString(links.Strategy) || header.Listed > maxListed {
		return nil, errors.New("a strategy's name or the number of neighbours is out of bounds")
	}
	if header.Flags&linksRouted != 0 {
		links.Route = &Route{NextHop: header.NextHop, Hops: int(header.Hops), Fallback: header.Flags&linksRouteFallback != 0}
	}
	for range header.Listed {
		n, err := parseNeighbour(r)
		if err != nil {
			return nil, err
		}
		links.Neighbours = append(links.Neighbours, n)
	}
	var err error
	if header.Flags&linksVitals != 0 {
		links.Vitals, err = parseVitals(r)
	}
	if header.Flags&linksLoad != 0 && err == nil {
		links.Load, err = parseLoad(r)
	}
	return links, err
}

func parseNeighbour(r *bytes.Buffer) (Neighbour, error) {
	var entry neighbourEntry
	err := binary.Read(r, binary.BigEndian, &entry)
	has := func(flag uint8) bool { return entry.Flags&flag != 0 }
	n := Neighbour{Node: entry.Node, Gateway: has(neighbourGateway), State: entry.State, RoundTripMillis: float64(entry.RoundTripMillis)}
	n.setQuality(float64(min(entry.Inbound, 100))/100, float64(min(entry.Outbound, 100))/100)
	if has(neighbourLocated) {
		n.DistanceMetres, n.LifetimeSeconds = new(float64(entry.DistanceMetres)), new(float64(entry.LifetimeTenths)/10)
	}
	if !has(neighbourTurning) {
		return n, err
	}

	var turn turnEntry
	err = binary.Read(r, binary.BigEndian, &turn)
	direction, source := motion.CounterClockwise, motion.Estimated
	if has(neighbourClockwise) {
		direction = motion.Clockwise
	}
	if has(neighbourTurnFromAutopilot) {
		source = motion.Autopilot
	}
	n.Turn = &vehicle.TurnDocument{
		Lat: float64(turn.LatE7) / 1e7, Lon: float64(turn.LonE7) / 1e7, Radius: float64(turn.RadiusMetres),
		Direction: direction.String(), Source: source.String(), Drifting: has(neighbourTurnDrifting),
	}
	return n, err
}
