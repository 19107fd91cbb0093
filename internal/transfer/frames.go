// Package transfer carries logs, files and parameter lists from a vehicle to the
// gateway that asked for them: byte for byte, whole, in order, and in the air that
// other traffic leaves. It does no I/O and reads no clock, and nothing here is
// safe for concurrent use.
//
// A vehicle's [Sender] keeps a stream for each gateway. Frames wait in its lanes,
// and are packed into numbered batches only as its window opens, so a list that
// comes later still goes before a log. A gateway's [Receiver] puts the batches in
// order, and acknowledges them as its ground station takes them.
package transfer

import (
	"bytes"
	"encoding/binary"

	"github.com/mavmesh/mavmesh/mavlink"
)

// The messages that ask for a transfer or make one up.
const (
	paramRequestRead    mavlink.MessageID = 20
	paramRequestList    mavlink.MessageID = 21
	paramValue          mavlink.MessageID = 22
	paramSet            mavlink.MessageID = 23
	fileTransfer        mavlink.MessageID = 110
	logRequestList      mavlink.MessageID = 117
	logEntry            mavlink.MessageID = 118
	logRequestData      mavlink.MessageID = 119
	logData             mavlink.MessageID = 120
	logErase            mavlink.MessageID = 121
	logRequestEnd       mavlink.MessageID = 122
	remoteLogDataBlock  mavlink.MessageID = 184
	remoteLogStatus     mavlink.MessageID = 185
	loggingData         mavlink.MessageID = 266
	loggingAck          mavlink.MessageID = 268
	paramExtRequestRead mavlink.MessageID = 320
	paramExtRequestList mavlink.MessageID = 321
	paramExtValue       mavlink.MessageID = 322
	paramExtAck         mavlink.MessageID = 324
)

// The operations of MAVLink's FTP that matter here.
const (
	ftpTerminate = 1
	ftpReset     = 2
	ftpWrite     = 7
	ftpBurst     = 15
	ftpAck       = 128
)

// A lane holds one kind of transfer. The lowest is sent first.
type lane int

const (
	lists lane = iota
	files
	logs
	// liveLogs are written while they are sent, and may never end.
	liveLogs
	laneCount
)

func laneOf(f mavlink.Frame) (lane, bool) {
	switch f.MessageID() {
	case paramValue, paramExtValue, logEntry:
		return lists, true
	case fileTransfer:
		return files, ftpOf(f).answers == ftpBurst
	case logData:
		return logs, true
	case loggingData, remoteLogDataBlock:
		return liveLogs, true
	}
	return 0, false
}

// IsRequest reports whether a ground station's frame starts a transfer.
func IsRequest(f mavlink.Frame) bool {
	switch f.MessageID() {
	case paramRequestList, paramExtRequestList, logRequestList, logRequestData:
		return true
	}
	return f.MessageID() == fileTransfer && ftpOf(f).operation == ftpBurst
}

// isEnd reports whether a ground station's frame ends a transfer.
func isEnd(f mavlink.Frame) bool {
	if f.MessageID() == fileTransfer {
		operation := ftpOf(f).operation
		return operation == ftpTerminate || operation == ftpReset
	}
	return f.MessageID() == logRequestEnd || f.MessageID() == logErase
}

// IsUpload reports whether a ground station's frame is a piece of a file.
func IsUpload(f mavlink.Frame) bool {
	return f.MessageID() == fileTransfer && ftpOf(f).operation == ftpWrite
}

// field returns a part of the payload, with the zeros that MAVLink 2 leaves out.
func field(f mavlink.Frame, offset, size int) (b [16]byte) {
	payload := f.Payload()
	copy(b[:size], payload[min(offset, len(payload)):])
	return b
}

func number(f mavlink.Frame, offset, size int) int64 {
	b := field(f, offset, size)
	return int64(binary.LittleEndian.Uint32(b[:]))
}

type ftpHeader struct {
	session, operation, size, answers, offset int64
	// last ends a burst.
	last bool
}

func ftpOf(f mavlink.Frame) ftpHeader {
	return ftpHeader{number(f, 5, 1), number(f, 6, 1), number(f, 7, 1), number(f, 8, 1), number(f, 11, 4), number(f, 9, 1) != 0}
}

// A logPiece is the bytes that a LOG_DATA holds or a LOG_REQUEST_DATA asks for.
type logPiece struct{ id, start, end int64 }

func pieceOf(f mavlink.Frame) logPiece {
	start := number(f, 0, 4)
	if f.MessageID() == logData {
		return logPiece{number(f, 4, 2), start, start + number(f, 6, 1)}
	}
	return logPiece{number(f, 8, 2), start, min(start+number(f, 4, 4), 1<<32-1)}
}

// An item is what a frame tells of, if a later frame can tell of it again: a
// parameter, an entry in the list of logs, or a block that an autopilot repeats.
// The zero item is none.
type item struct {
	message   mavlink.MessageID
	component mavlink.ComponentID
	name      [16]byte
}

func itemOf(f mavlink.Frame) item {
	switch id := f.MessageID(); id {
	case paramValue:
		return item{id, f.Component(), nameAt(f, 8)}
	case paramExtValue:
		return item{id, f.Component(), nameAt(f, 4)}
	case paramExtAck:
		return item{paramExtValue, f.Component(), nameAt(f, 0)}
	case logEntry:
		return item{id, f.Component(), field(f, 8, 2)}
	case remoteLogDataBlock:
		return item{id, f.Component(), field(f, 0, 4)}
	}
	return item{}
}

func (i item) isParameter() bool { return i.message == paramValue || i.message == paramExtValue }

// IsParameter reports whether a frame gives a parameter's value.
func IsParameter(f mavlink.Frame) bool { return itemOf(f).isParameter() }

func nameAt(f mavlink.Frame, offset int) [16]byte {
	name := field(f, offset, 16)
	if end := bytes.IndexByte(name[:], 0); end >= 0 {
		clear(name[end:])
	}
	return name
}
