// Package report is what companions tell gateways: the payloads of their mesh
// packets, and the documents that those become.
package report

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/mavmesh/mavmesh/mavlink"
	"github.com/mavmesh/mavmesh/mavlink/vehicle"
)

// A payload's first byte is its type and its version: a new layout takes a new number.
const (
	typeFrame = 1
	typeState = 2
	typeLinks = 3
	typeCopy  = 0x14
	// TypeRecords is a batch of records, which is not for [Parse].
	TypeRecords = 4
)

// Errors of [Parse].
var (
	ErrMalformed = errors.New("malformed report")
	ErrUnknown   = errors.New("report of a later version")
)

// A Report has exactly one field set.
type Report struct {
	Frame mavlink.Frame
	State *vehicle.State
	Links *Links
}

// AppendFrame appends a MAVLink frame, byte for byte.
func AppendFrame(b []byte, frame mavlink.Frame) []byte {
	return append(append(b, typeFrame), frame...)
}

// AppendCopy appends a frame for the ground stations of a gateway that the vehicle
// does not otherwise use. It is not to be published: another gateway has the original.
func AppendCopy(b []byte, frame mavlink.Frame) []byte { return append(append(b, typeCopy), frame...) }

// IsCopy reports whether a payload is from [AppendCopy].
func IsCopy(payload []byte) bool { return len(payload) > 0 && payload[0] == typeCopy }

// AppendState appends a state. Its time travels as an age, since the two ends
// share no clock.
func AppendState(b []byte, state vehicle.State, now time.Time) ([]byte, error) {
	age := min(max(now.Sub(state.Time).Milliseconds(), 0), math.MaxUint16)
	return state.AppendBinary(binary.BigEndian.AppendUint16(append(b, typeState), uint16(age)))
}

// Parse reads a payload that left its source at the given time. The result may
// point into it.
func Parse(payload []byte, sent time.Time) (Report, error) {
	if len(payload) < 3 {
		return Report{}, ErrMalformed
	}
	var report Report
	var err error
	switch body := payload[1:]; payload[0] {
	case typeFrame, typeCopy:
		report.Frame, err = mavlink.ParseFrame(body)
	case typeState:
		report.State = new(vehicle.State)
		err = report.State.UnmarshalBinary(body[2:])
		report.State.Time = sent.Add(-time.Duration(binary.BigEndian.Uint16(body)) * time.Millisecond)
	case typeLinks:
		report.Links, err = parseLinks(body)
	default:
		return Report{}, ErrUnknown
	}
	if err != nil {
		return Report{}, errors.Join(ErrMalformed, err)
	}
	return report, nil
}
